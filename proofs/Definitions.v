(** Graded Fuzz: its laws, divergences, types, terms, built-ins and typing rules.

    "The paper" is Azevedo de Amorim, Gaboardi, Hsu and Katsumata, Probabilistic Relational
    Reasoning via Metrics (LICS 2019). Theorems.v states what is proved of these definitions. *)

From Coq Require String.
From Coq Require Export Reals List Permutation ClassicalEpsilon.
Export ListNotations.
Open Scope R_scope.

Definition holds (P : Prop) : bool := if excluded_middle_informative P then true else false.

(** * Discrete distributions *)

(** The sum of terms that are not negative is the least bound on their finite sums. *)
Definition finite_sum {A} (f : A -> R) (l : list A) := fold_right (fun x s => f x + s) 0 l.
Definition sum_at_most {A} (f : A -> R) (c : R) := forall l, NoDup l -> finite_sum f l <= c.
Definition sums_to {A} (f : A -> R) (s : R) :=
  sum_at_most f s /\ forall c, sum_at_most f c -> s <= c.
Definition sum {A} (f : A -> R) : R := epsilon (inhabits 0) (sums_to f).

(** A law gives each outcome its chance. The chances add up to 1, so its support is countable. *)
Definition law (A : Type) := A -> R.
Definition is_law {A} (mu : law A) := (forall x, 0 <= mu x) /\ sums_to mu 1.
Definition law_on {A} (P : A -> Prop) (mu : law A) := is_law mu /\ forall x, mu x <> 0 -> P x.
Definition chance {A} (mu : law A) (S : A -> Prop) := sum (fun x => if holds (S x) then mu x else 0).
Definition ret {A} (x : A) : law A := fun y => if holds (x = y) then 1 else 0.
Definition bind {A B} (mu : law A) (k : A -> law B) : law B := fun y => sum (fun x => mu x * k x y).
Definition image {A B} (f : A -> B) (mu : law A) : law B := bind mu (fun x => ret (f x)).

(** * Divergences *)

(** [bounded D g mu nu] says that the divergence of [mu] from [nu] is within the grade [g]. *)
Record divergence := {
  grade : Set;
  least : grade;
  compose : grade -> grade -> grade;
  below : grade -> grade -> Prop;
  bounded : grade -> forall A : Type, law A -> law A -> Prop }.
Arguments bounded _ _ {A}.

Definition close (D : divergence) (g : grade D) {A} (mu nu : law A) :=
  is_law mu /\ is_law nu /\ bounded D g mu nu /\ bounded D g nu mu.
Definition valid D g := below D (least D) g.
Definition power D g (n : nat) := Nat.iter n (compose D g) (least D).
Definition implies D g E h := forall A (mu nu : law A), close D g mu nu -> close E h mu nu.

(** The paper's composability, for a divergence with any ordered set of grades. *)
Record composable (D : divergence) : Prop := {
  below_refl : forall g, below D g g;
  below_trans : forall g h i, below D g h -> below D h i -> below D g i;
  compose_valid : forall g h, valid D g -> valid D h -> valid D (compose D g h);
  compose_least : forall g, compose D (least D) g = g /\ compose D g (least D) = g;
  bounded_refl : forall A (mu : law A), is_law mu -> bounded D (least D) mu mu;
  bounded_weaken : forall g h A (mu nu : law A), is_law mu -> is_law nu ->
    below D g h -> bounded D g mu nu -> bounded D h mu nu;
  bounded_bind : forall g h A B (mu nu : law A) (k k' : A -> law B),
    valid D g -> valid D h -> is_law mu -> is_law nu ->
    (forall x, is_law (k x)) -> (forall x, is_law (k' x)) ->
    bounded D g mu nu -> (forall x, bounded D h (k x) (k' x)) ->
    bounded D (compose D g h) (bind mu k) (bind nu k') }.

Definition additive := Build_divergence R 0 Rplus Rle.
Definition dominated {A} (mu nu : law A) := forall x, nu x = 0 -> mu x = 0.

Definition Max := additive (fun e _ mu nu => forall x, mu x <= exp e * nu x).
Definition SD := additive (fun d _ mu nu => sum_at_most (fun x => Rabs (mu x - nu x) / 2) d).
Definition DP := {|
  grade := R * R;
  least := (0, 0);
  compose g h := (fst g + fst h, snd g + snd h);
  below g h := fst g <= fst h /\ snd g <= snd h;
  bounded g _ mu nu := forall S, chance mu S <= exp (fst g) * chance nu S + snd g |}.
(** [nu x - mu x] adds up to 0, and keeps each term from being negative. *)
Definition KL := additive (fun a _ mu nu =>
  dominated mu nu /\ sum_at_most (fun x => mu x * ln (mu x / nu x) + (nu x - mu x)) a).
Definition Chi2 := Build_divergence R 0 (fun a b => (1 + a) * (1 + b) - 1) Rle (fun a _ mu nu =>
  dominated mu nu /\ sum_at_most (fun x => (mu x - nu x) ^ 2 / nu x) a).
(** The grade is the square of the Hellinger distance, as the compiler holds it. *)
Definition HD2 := additive (fun a _ mu nu =>
  sum_at_most (fun x => (sqrt (mu x) - sqrt (nu x)) ^ 2 / 2) a).
(** The Rényi divergence of each order a > 1 is at most a * rho. *)
Definition ZCDP := additive (fun rho _ mu nu => dominated mu nu /\ forall a, 1 < a ->
  sum_at_most (fun x => mu x * Rpower (mu x / nu x) (a - 1)) (exp ((a - 1) * a * rho))).

(** The δ across k steps, and the ε and δ of n steps under advanced composition. *)
Fixpoint group_delta e d (k : nat) := match k with O => 0 | S k => d + exp e * group_delta e d k end.
Definition advanced_grade e d slack (n : nat) :=
  (e * sqrt (2 * INR n * ln (1 / slack)) + INR n * e * (exp e - 1), INR n * d + slack).
(** The ε that rho-zCDP gives at this δ, by its Rényi divergence of order 1 + t. *)
Definition zcdp_epsilon rho d t := (1 + t) * rho - ln ((1 + t) / t) - (ln d + ln (1 + t)) / t.

(** * Sensitivities: rationals that are not negative, and infinity, with 0 * ∞ = ∞ *)

Inductive amount := Ratio (n : N) (d : positive) | Infinite.
Definition quotient (n : N) (d : positive) : R := IZR (Z.of_N n) / IZR (Zpos d).
Definition whole (n : N) := Ratio n 1.
Definition plus r s := match r, s with
  | Ratio a b, Ratio c d => Ratio (a * Npos d + c * Npos b) (b * d) | _, _ => Infinite end.
Definition times r s := match r, s with
  | Ratio a b, Ratio c d => Ratio (a * c) (b * d) | _, _ => Infinite end.
Definition at_most r s := match r, s with
  | Ratio a b, Ratio c d => (a * Npos d <=? c * Npos b)%N
  | _, Infinite => true | Infinite, _ => false end.
Definition larger r s := if at_most r s then s else r.
Definition round_up r := match r with
  | Ratio a b => whole ((a + Npos b - 1) / Npos b) | Infinite => Infinite end.
(** [r] is at least the real number [c]. *)
Definition covers r (c : R) := match r with Ratio n d => c <= quotient n d | Infinite => True end.

(** * Metric spaces

    [within X d x y] says that the distance from [x] to [y] is at most [d], for a real [d >= 0].
    Points that are infinitely far apart are within no [d]. *)

Record space (A : Type) := { member : A -> Prop; within : R -> A -> A -> Prop }.
Arguments member {A}. Arguments within {A}. Arguments Build_space {A}.

Definition near {A} (X : space A) d x y := member X x /\ member X y /\ within X d x y.
Definition added (P Q : R -> Prop) d := exists a b, 0 <= a /\ 0 <= b /\ a + b <= d /\ P a /\ Q b.
Definition is_whole (x : R) := exists k, x = IZR k.

Definition discrete A := Build_space (fun _ : A => True) (fun _ x y => x = y).
Definition reals := Build_space (fun _ => True) (fun d x y => Rabs (x - y) <= d).
Definition integers := Build_space is_whole (within reals).
(** The number of steps of width [w]. The paper's ⌈ℝ⌉ has [w] = 1, and wider noise a larger one. *)
Definition rounded_reals (w : R) :=
  Build_space (fun _ => True) (fun d x y => exists n, INR n <= d /\ Rabs (x - y) <= INR n * w).
Definition scaled {A} r (X : space A) := Build_space (member X) (fun d x y => match r with
  | Ratio n m => exists e, 0 <= e /\ quotient n m * e <= d /\ within X e x y
  | Infinite => x = y end).
Definition tensor {A B} (X : space A) (Y : space B) :=
  Build_space (fun p => member X (fst p) /\ member Y (snd p)) (fun d p q =>
    added (fun a => within X a (fst p) (fst q)) (fun b => within Y b (snd p) (snd q)) d).
Definition product {A B} (X : space A) (Y : space B) := Build_space (member (tensor X Y))
  (fun d p q => within X d (fst p) (fst q) /\ within Y d (snd p) (snd q)).
Definition coproduct {A B} (X : space A) (Y : space B) :=
  Build_space (fun p => match p with inl x => member X x | inr y => member Y y end)
    (fun d p q => match p, q with
       | inl x, inl x' => within X d x x' | inr y, inr y' => within Y d y y' | _, _ => False end).
Definition functions {A B} (X : space A) (Y : space B) := Build_space
  (fun f => (forall x, member X x -> member Y (f x)) /\
            forall d x y, 0 <= d -> near X d x y -> within Y d (f x) (f y))
  (fun d f g => forall x, member X x -> within Y d (f x) (g x)).
(** The number of rows to remove and add. The order of the rows does not count. *)
Definition bags {A} (X : space A) := Build_space (Forall (member X)) (fun d xs ys =>
  exists both a b, Permutation xs (a ++ both) /\ Permutation ys (b ++ both) /\
                   INR (length a + length b) <= d).
Fixpoint summed {A} (X : space A) (xs ys : list A) (d : R) : Prop := match xs, ys with
  | [], [] => True
  | x :: xs, y :: ys => added (fun a => within X a x y) (summed X xs ys) d
  | _, _ => False end.
Definition vectors {A} n (X : space A) :=
  Build_space (fun v => length v = n /\ Forall (member X) v) (fun d v w => summed X v w d).
Definition max_vectors {A} n (X : space A) :=
  Build_space (member (vectors n X)) (fun d => Forall2 (within X d)).

(** The kinds with no grade: a bare [return], max divergence and statistical distance. *)
Inductive kind := Certain | Pure | Statistical.
Definition laws {A} k (X : space A) := Build_space (law_on (member X)) (fun d mu nu =>
  match k with Certain => mu = nu | Pure => close Max d mu nu | Statistical => close SD d mu nu end).

(** The path metric: the number of steps in a chain of laws, each close to the next. *)
Fixpoint path {A} (P : A -> Prop) (step : A -> A -> Prop) (n : nat) (x y : A) : Prop :=
  match n with O => x = y | S n => exists z, P z /\ step x z /\ path P step n z y end.
Definition graded_laws {A} D g (X : space A) := Build_space (law_on (member X)) (fun d mu nu =>
  exists n, INR n <= d /\ path (law_on (member X)) (close D g) n mu nu).

Record is_metric {A} (X : space A) : Prop := {
  within_refl : forall x, member X x -> within X 0 x x;
  within_weaken : forall d e x y, 0 <= d <= e -> near X d x y -> within X e x y;
  within_sym : forall d x y, 0 <= d -> near X d x y -> within X d y x;
  within_trans : forall d e x y z, 0 <= d -> 0 <= e ->
    near X d x y -> near X e y z -> within X (d + e) x z }.

(** * Types. A shape is a set of values, and a type of that shape is a metric space of them. *)

Inductive shape := Unit | Boolean | Num | Text
  | Both (s t : shape) | Either (s t : shape) | Arrow (s t : shape) | Many (s : shape) | Law (s : shape).
Fixpoint value (s : shape) : Set := match s with
  | Unit => unit | Boolean => bool | Num => R | Text => String.string
  | Both s t => value s * value t | Either s t => value s + value t
  | Arrow s t => value s -> value t | Many s => list (value s) | Law s => value s -> R end%type.

Inductive type : shape -> Type :=
  | One : type Unit | Bool : type Boolean | Str : type Text
  | Real : type Num | Int : type Num | Ceil (w : R) : type Num
  | Box {s} (r : amount) (T : type s) : type s
  | Tensor {s t} (T : type s) (U : type t) : type (Both s t)
  | With {s t} (T : type s) (U : type t) : type (Both s t)
  | Sum {s t} (T : type s) (U : type t) : type (Either s t)
  | Lolli {s t} (T : type s) (U : type t) : type (Arrow s t)
  | Bag {s} (T : type s) : type (Many s)
  | Vec {s} (n : nat) (T : type s) : type (Many s)
  | VecMax {s} (n : nat) (T : type s) : type (Many s)
  | Dist {s} (k : kind) (T : type s) : type (Law s)
  | Graded {s} (D : divergence) (g : grade D) (T : type s) : type (Law s).
Infix "⊸" := Lolli (at level 60, right associativity).
Notation Public := (Box Infinite).
(** A table of people is a bag with one entry for each: a label, and that person's rows. *)
Notation Users T := (Bag (Tensor Real (Bag T))).

Fixpoint space_of {s} (T : type s) : space (value s) := match T with
  | One => discrete _ | Bool => discrete _ | Str => discrete _
  | Real => reals | Int => integers | Ceil w => rounded_reals w
  | Box r T => scaled r (space_of T)
  | Tensor T U => tensor (space_of T) (space_of U)
  | With T U => product (space_of T) (space_of U)
  | Sum T U => coproduct (space_of T) (space_of U)
  | Lolli T U => functions (space_of T) (space_of U)
  | Bag T => bags (space_of T)
  | Vec n T => vectors n (space_of T)
  | VecMax n T => max_vectors n (space_of T)
  | Dist k T => laws k (space_of T)
  | Graded D g T => graded_laws D g (space_of T) end.
Notation "⟦ T ⟧" := (space_of T).
Notation "x ∈ T" := (member ⟦T⟧ x) (at level 70).

Fixpoint stepped {s} (T : type s) : bool := match T with
  | One | Bool | Str | Int | Ceil _ | Bag _ | Graded _ _ _ => true
  | Tensor T U | With T U | Sum T U => stepped T && stepped U
  | Vec _ T | VecMax _ T => stepped T
  | Real | Box _ _ | Lolli _ _ | Dist _ _ => false end.

Definition subtype {s} (T U : type s) := (forall x, x ∈ T -> x ∈ U) /\
  forall d x y, 0 <= d -> near ⟦T⟧ d x y -> within ⟦U⟧ d x y.

(** * Terms, as in fuzzc/typing/core/terms.py. Boxes and conversions leave no term.

    Variables count outward from the nearest binder. A built-in is a constant. *)

Inductive variable : list shape -> shape -> Type :=
  | Here {G s} : variable (s :: G) s
  | Next {G s t} : variable G s -> variable (t :: G) s.
Inductive term (G : list shape) : shape -> Type :=
  | Var {s} : variable G s -> term G s
  | Const s : value s -> term G s
  | Lam s {t} : term (s :: G) t -> term G (Arrow s t)
  | App {s t} : term G (Arrow s t) -> term G s -> term G t
  | Let {s t} : term G s -> term (s :: G) t -> term G t
  | Pair {s t} : term G s -> term G t -> term G (Both s t)
  | Fst {s t} : term G (Both s t) -> term G s
  | Snd {s t} : term G (Both s t) -> term G t
  | LetPair {s t u} : term G (Both s t) -> term (t :: s :: G) u -> term G u
  | Inl {s} t : term G s -> term G (Either s t)
  | Inr s {t} : term G t -> term G (Either s t)
  | Case {s t u} : term G (Either s t) -> term (s :: G) u -> term (t :: G) u -> term G u
  | If {s} : term G Boolean -> term G s -> term G s -> term G s
  | Return {s} : term G s -> term G (Law s)
  | Bind {s t} : term G (Law s) -> term (s :: G) (Law t) -> term G (Law t).
Arguments Var {G s}. Arguments Const {G}. Arguments Lam {G} s {t}. Arguments App {G s t}.
Arguments Let {G s t}. Arguments Pair {G s t}. Arguments Fst {G s t}. Arguments Snd {G s t}.
Arguments LetPair {G s t u}. Arguments Inl {G s}. Arguments Inr {G} s {t}.
Arguments Case {G s t u}. Arguments If {G s}. Arguments Return {G s}. Arguments Bind {G s t}.

Fixpoint each (F : shape -> Type) (G : list shape) : Type :=
  match G with [] => unit | s :: G => F s * each F G end%type.
Notation environment := (each value).
Notation context := (each type).
Fixpoint lookup {F G s} (x : variable G s) : each F G -> F s :=
  match x with Here => fun g => fst g | Next x => fun g => lookup x (snd g) end.

Fixpoint eval {G s} (e : term G s) (g : environment G) : value s := match e with
  | Var x => lookup x g
  | Const _ v => v
  | Lam _ b => fun x => eval b (x, g)
  | App f a => eval f g (eval a g)
  | Let a b => eval b (eval a g, g)
  | Pair a b => (eval a g, eval b g)
  | Fst p => fst (eval p g)
  | Snd p => snd (eval p g)
  | LetPair p b => eval b (snd (eval p g), (fst (eval p g), g))
  | Inl _ a => inl (eval a g)
  | Inr _ a => inr (eval a g)
  | Case a l r => match eval a g with inl x => eval l (x, g) | inr y => eval r (y, g) end
  | If c a b => if eval c g then eval a g else eval b g
  | Return a => ret (eval a g)
  | Bind m b => bind (eval m g) (fun x => eval b (x, g)) end.
Definition run {s} (e : term [] s) : value s := eval e tt.

(** * Built-ins *)

Definition clip lo hi x := Rmin hi (Rmax lo x).
Definition count {A} (db : list A) := INR (length db).
Definition filter_rows {A} (db : list A) keep := filter keep db.
Definition map_rows {A B} (db : list A) (f : A -> B) := map f db.
Definition split_rows {A} (db : list A) test := (filter test db, filter (fun x => negb (test x)) db).
Definition clipped_sum lo hi (xs : list R) := finite_sum (clip lo hi) xs.
Definition group_by {A K B} (keys : list K) (db : list A) (key : A -> K) (body : list A -> B) :=
  map (fun k => body (filter (fun x => holds (key x = k)) db)) keys.

(** A person who is left with no rows is absent. *)
Definition each_person {A B} (f : R * list A -> list B) (db : list (R * list A)) :=
  flat_map (fun p => match f p with [] => [] | rows => [(fst p, rows)] end) db.
Definition filter_people {A} db (keep : A -> bool) := each_person (fun p => filter keep (snd p)) db.
Definition map_people {A B} db (f : A -> B) := each_person (fun p => map f (snd p)) db.
(** A person counts in the first [l] keys that [pick] gives: any function of them and of [key]. *)
Definition group_people {A K B} (pick : (A -> K) -> R * list A -> list K) (l : nat) (keys : list K) db key
    (body : list (R * list A) -> B) :=
  map (fun k => body (each_person (fun p =>
    filter (fun x => holds (key x = k /\ In k (firstn l (pick key p)))) (snd p)) db)) keys.

(** One independent draw from each law. *)
Fixpoint draw_each {A} (ms : list (law A)) : law (list A) := match ms with
  | [] => ret [] | m :: ms => bind m (fun x => image (cons x) (draw_each ms)) end.
Fixpoint loop {A} (n : nat) (init : A) (step : A -> law A) : law A :=
  match n with O => ret init | S n => bind (step init) (fun x => loop n x step) end.

Definition coin (p : R) : law bool := fun b => if b then p else 1 - p.
Definition bernoulli p := coin (clip 0 1 p).
Definition randomized_response e (x : R) :=
  coin (if holds (x = 0) then 1 / (1 + exp e) else exp e / (1 + exp e)).
Definition geometric rate (x : R) : law R := image (fun k => x + IZR k)
  (fun k => (1 - exp (- rate)) / (1 + exp (- rate)) * exp (- rate * Rabs (IZR k))).
Definition select {K} (keys : list K) rate (scores : list R) : law K := fun k =>
  finite_sum (fun p => if holds (fst p = k) then exp (rate * snd p) else 0) (combine keys scores)
  / finite_sum (fun score => exp (rate * score)) scores.
Definition poisson (x : R) : law R :=
  let rate := clip 0 (10 ^ 15) x in image INR (fun n => exp (- rate) * rate ^ n / INR (fact n)).

(** [x] plus [scale] times noise with distribution function [F], rounded to a multiple of [grid]. *)
Definition on_grid (F : R -> R) (scale grid x : R) : law R := image (fun k => IZR k * grid)
  (fun k => F (((IZR k + 1 / 2) * grid - x) / scale) - F (((IZR k - 1 / 2) * grid - x) / scale)).
Definition laplace := on_grid (fun t => if Rle_dec t 0 then exp t / 2 else 1 - exp (- t) / 2).
Definition is_Phi (F : R -> R) :=
  F 0 = 1 / 2 /\ forall t, derivable_pt_lim F t (exp (- (t * t) / 2) / sqrt (2 * PI)).
Definition Phi : R -> R := epsilon (inhabits (fun t => t)) is_Phi.
Definition normal := on_grid Phi.
(** Rounded normal laws whose means are at most [t] standard deviations apart are close. *)
Definition normal_is D g t := forall sigma grid x y, 0 < sigma -> 0 < grid ->
  Rabs (x - y) <= t * sigma -> close D g (normal sigma grid x) (normal sigma grid y).

(** * Typing rules

    A usage lists a sensitivity for each variable. [None], or the end of the list, is a variable that
    the paper's context leaves out. A public variable has sensitivity ∞. *)

Definition usage := list (option amount).
Fixpoint merge (f : amount -> amount -> amount) (U V : usage) : usage := match U, V with
  | [], W | W, [] => W
  | Some r :: U, Some s :: V => Some (f r s) :: merge f U V
  | None :: U, u :: V | u :: U, None :: V => u :: merge f U V end.
Infix "⊕" := (merge plus) (at level 50, left associativity).
Infix "⊔" := (merge larger) (at level 50, left associativity).
Notation "r · U" := (map (option_map (times r)) U) (at level 40).
Fixpoint only {G s} (x : variable G s) : usage :=
  match x with Here => [Some (whole 1)] | Next x => None :: only x end.
Fixpoint fits (U V : usage) : bool := match U with
  | [] => true
  | u :: U => match u, hd None V with
      | None, _ => true | Some r, Some s => at_most r s | Some _, None => false end && fits U (tl V) end.
(** Applies [f] at each stepped variable, and makes the others ∞. *)
Fixpoint at_stepped (f : amount -> amount) {G} : context G -> usage -> usage := match G with
  | [] => fun _ U => U
  | _ :: _ => fun C U => option_map (fun r => if stepped (fst C) then f r else Infinite) (hd None U)
                         :: at_stepped f (snd C) (tl U) end.

(** The metric of a context, which is the tensor of its scaled types. *)
Fixpoint environments {G} : context G -> usage -> space (environment G) := match G with
  | [] => fun _ _ => discrete unit
  | _ :: _ => fun C U => tensor
      match hd None U with
      | Some r => scaled r ⟦fst C⟧ | None => Build_space (member ⟦fst C⟧) (fun _ _ _ => True) end
      (environments (snd C) (tl U)) end.

Inductive typed {G} (C : context G) : usage -> forall {s}, term G s -> type s -> Prop :=
  | T_var s (x : variable G s) : typed C (only x) (Var x) (lookup x C)
  | T_const s (T : type s) v : v ∈ T -> typed C [] (Const s v) T
  | T_sub U V s e (T T' : type s) :
      typed C U e T -> fits U V = true -> subtype T T' -> typed C V e T'
  | T_lam r U s t (T : type s) (T' : type t) b :
      @typed (s :: G) (T, C) (Some r :: U) _ b T' -> typed C U (Lam s b) (Box r T ⊸ T')
  | T_app U V s t (T : type s) (T' : type t) f a :
      typed C U f (T ⊸ T') -> typed C V a T -> typed C (U ⊕ V) (App f a) T'
  | T_tensor U V s t (T : type s) (T' : type t) a b :
      typed C U a T -> typed C V b T' -> typed C (U ⊕ V) (Pair a b) (Tensor T T')
  | T_let_pair r U V s t u (T : type s) (T' : type t) (W : type u) p b :
      typed C U p (Tensor T T') -> @typed (t :: s :: G) (T', (T, C)) (Some r :: Some r :: V) _ b W ->
      typed C (r · U ⊕ V) (LetPair p b) W
  | T_with U V s t (T : type s) (T' : type t) a b :
      typed C U a T -> typed C V b T' -> typed C (U ⊔ V) (Pair a b) (With T T')
  | T_fst U s t (T : type s) (T' : type t) p : typed C U p (With T T') -> typed C U (Fst p) T
  | T_snd U s t (T : type s) (T' : type t) p : typed C U p (With T T') -> typed C U (Snd p) T'
  | T_box r U s (T : type s) e : typed C U e T -> typed C (r · U) e (Box r T)
  | T_let_box r q U V s t (T : type s) (T' : type t) a b :
      typed C U a (Box q T) -> @typed (s :: G) (T, C) (Some (times r q) :: V) _ b T' ->
      typed C (r · U ⊕ V) (Let a b) T'
  | T_inl U s t (T : type s) (T' : type t) a : typed C U a T -> typed C U (Inl t a) (Sum T T')
  | T_inr U s t (T : type s) (T' : type t) a : typed C U a T' -> typed C U (Inr s a) (Sum T T')
  | T_case r U V s t u (T : type s) (T' : type t) (W : type u) a b b' :
      typed C U a (Sum T T') -> @typed (s :: G) (T, C) (Some r :: V) _ b W ->
      @typed (t :: G) (T', C) (Some r :: V) _ b' W -> typed C (r · U ⊕ V) (Case a b b') W
  | T_if U V s (T : type s) c a b :
      typed C U c Bool -> typed C V a T -> typed C V b T -> typed C (whole 0 · U ⊕ V) (If c a b) T
  | T_return U s (T : type s) a : typed C U a T -> typed C (Infinite · U) (Return a) (Dist Certain T)
  | T_bind k U V s t (T : type s) (T' : type t) m b :
      typed C U m (Dist k T) -> @typed (s :: G) (T, C) (Some Infinite :: V) _ b (Dist k T') ->
      typed C (U ⊕ V) (Bind m b) (Dist k T')
  | T_graded_bind D g h U V s t (T : type s) (T' : type t) m b :
      typed C U m (Graded D g T) ->
      @typed (s :: G) (T, C) (Some Infinite :: V) _ b (Graded D h T') ->
      composable D -> valid D g -> valid D h ->
      typed C (U ⊔ V) (Bind m b) (Graded D (compose D g h) T')
  (* The last two rules are not in the paper. *)
  | T_ceil n d w U e : typed C U e (Box (Ratio n d) Real) -> 1 <= quotient n d * w ->
      typed C (at_stepped round_up C U) e (Ceil w)
  | T_pure_into_graded n d D g U s (T : type s) m :
      typed C U m (Dist Pure T) -> implies Max (quotient n d) D g ->
      typed C (at_stepped (fun r => if at_most r (Ratio n d) then whole 1 else Infinite) C U)
        m (Graded D g T).
