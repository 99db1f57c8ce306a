(** What is proved of Definitions.v. The proofs are in the other files. *)

From Fuzz Require Import Definitions Sanity.
From Fuzz Require Gauss.

(** * Metric preservation *)

Theorem types_are_metric_spaces : forall s (T : type s), is_metric ⟦T⟧.
Proof. exact @metric. Qed.

(** A typed term is a non-expansive function from its context to its type. *)
Theorem metric_preservation : forall G (C : context G) U s (e : term G s) T,
  typed C U e T -> member (functions (environments C U) ⟦T⟧) (eval e).
Proof. exact @typed_nonexpansive. Qed.

(** With [T_sub], the first three give the paper's rules for [return] and for raising a grade. *)
Theorem subtypes : forall s t (T : type s) (U : type t),
  (forall k, subtype (Dist Certain T) (Dist k T)) /\
  (forall D g, subtype (Dist Certain T) (Graded D g T)) /\
  (forall D g h, composable D -> below D g h -> subtype (Graded D g T) (Graded D h T)) /\
  (forall r q, at_most q r = true -> subtype (Box r T) (Box q T)) /\
  subtype T (Box (whole 1) T) /\ subtype (Box (whole 1) T) T /\
  subtype Int (Ceil 1) /\ subtype (Ceil 1) Real /\ subtype (Tensor T U) (With T U).
Proof.
  intros. repeat match goal with |- _ /\ _ => split end; try apply sub_one;
    auto using sub_certain, sub_certain_graded, sub_graded, implies_below, sub_box, sub_refl,
      sub_int_ceil, sub_ceil_real, sub_tensor_with.
Qed.

(** * The graded monads: under the path metric, a bind shares its distance and composes its grades *)

Theorem graded_monad : forall A B D g h (X : space A) (Y : space B) d mu nu k k',
  composable D -> valid D g -> valid D h -> 0 <= d ->
  near (graded_laws D g X) d mu nu -> (forall x, member X x -> near (graded_laws D h Y) d (k x) (k' x)) ->
  near (graded_laws D (compose D g h) Y) d (bind mu k) (bind nu k').
Proof. exact @graded_bind. Qed.

Theorem divergences_compose : Forall composable [Max; SD; DP; KL; Chi2; HD2; ZCDP].
Proof.
  auto 9 using Max_composable, SD_composable, DP_composable, KL_composable, Chi2_composable,
    HD2_composable, ZCDP_composable.
Qed.

(** What each kind promises of two results at distance [d]. With [k] > 1 this is group privacy. *)
Theorem promises : forall s (T : type s) d mu nu,
  (forall e, near ⟦Dist Pure T⟧ d mu nu -> d <= e -> close DP (e, 0) mu nu) /\
  (forall a, near ⟦Dist Statistical T⟧ d mu nu -> d <= a -> close SD a mu nu) /\
  (forall k e delta, near ⟦Graded DP (e, delta) T⟧ d mu nu -> 0 <= e /\ 0 <= delta -> d <= INR k ->
     close DP (INR k * e, group_delta e delta k) mu nu) /\
  (forall k rho, near ⟦Graded ZCDP rho T⟧ d mu nu -> 0 <= rho -> d <= INR k -> close ZCDP (INR k ^ 2 * rho) mu nu) /\
  (forall k a, near ⟦Graded HD2 a T⟧ d mu nu -> 0 <= a -> d <= INR k -> close HD2 (INR k ^ 2 * a) mu nu) /\
  (forall D g, near ⟦Graded D g T⟧ d mu nu -> composable D -> valid D g -> d <= 1 -> close D g mu nu).
Proof.
  intros. repeat apply conj;
    [apply promise_pure|apply promise_sd|apply promise_dp|apply promise_zcdp|apply promise_hd|apply promise_one].
Qed.

(** The first two serve [T_pure_into_graded], and the third is [approx]. *)
Theorem conversions :
  (forall e, implies Max e DP (e, 0)) /\
  (forall e, 0 <= e -> implies Max e ZCDP (e ^ 2 / 2)) /\
  (forall rho e d t, 0 < t -> 0 < d -> zcdp_epsilon rho d t <= e -> implies ZCDP rho DP (e, d)).
Proof. exact (conj Max_into_DP (conj Max_into_ZCDP ZCDP_into_DP)). Qed.

(** * Built-ins. [T_const] gives a constant any type that it belongs to. *)

(** A row function may be any function that gives values of the right type. *)
Theorem row_functions : forall s t (T : type s) (U : type t) f, (forall x, x ∈ T -> f x ∈ U) -> f ∈ Public T ⊸ U.
Proof. exact @any_function. Qed.

Theorem tables : forall s t (T : type s) (U : type t),
  count ∈ Bag T ⊸ Int /\
  filter_rows ∈ Bag T ⊸ Public (Public T ⊸ Bool) ⊸ Bag T /\
  map_rows ∈ Bag T ⊸ Public (Public T ⊸ U) ⊸ Bag U /\
  split_rows ∈ Bag T ⊸ Public (Public T ⊸ Bool) ⊸ Tensor (Bag T) (Bag T) /\
  filter_people ∈ Users T ⊸ Public (Public T ⊸ Bool) ⊸ Users T /\
  map_people ∈ Users T ⊸ Public (Public T ⊸ U) ⊸ Users U.
Proof. auto 9 using count_type, filter_type, map_type, split_type, filter_people_type, map_people_type. Qed.

Theorem sums : forall N r lo hi, N = Real \/ N = Int /\ is_whole lo /\ is_whole hi ->
  covers r (Rmax (Rabs lo) (Rabs hi)) -> clipped_sum lo hi ∈ Box r (Bag N) ⊸ N.
Proof. exact sum_type. Qed.

(** A grouping of rows costs one body, and a grouping of people with [l] keys costs [l] of them. *)
Theorem groups : forall s t u (T : type s) (U : type t) (Key : type u) keys r pick l, NoDup keys ->
  let n := length keys in let key := Public (Public T ⊸ Key) in
  group_by keys ∈ Box r (Bag T) ⊸ key ⊸ Public (Box r (Bag T) ⊸ U) ⊸ Vec n U /\
  group_people pick l keys ∈
    Box (times (whole (N.of_nat l)) r) (Users T) ⊸ key ⊸ Public (Box r (Users T) ⊸ U) ⊸ Vec n U /\
  (forall k, draw_each ∈ Vec n (Dist k U) ⊸ Dist k (Vec n U)) /\
  forall D g, composable D -> valid D g ->
    (fun db key body => draw_each (group_by keys db key body)) ∈
      Box r (Bag T) ⊸ key ⊸ Public (Box r (Bag T) ⊸ Graded D g U) ⊸ Graded D g (Vec n U) /\
    (fun db key body => draw_each (group_people pick l keys db key body)) ∈
      Box r (Users T) ⊸ key ⊸ Public (Box r (Users T) ⊸ Graded D g U) ⊸ Graded D (power D g l) (Vec n U).
Proof.
  intros. split; [now apply group_by_type|]. split; [now apply group_people_type|].
  split; [intros; apply draw_type|]. split; [now apply graded_group_by_type|now apply graded_group_people_type].
Qed.

Theorem loops : forall s t (T : type s) (Data : type t) n,
  (forall k, loop n ∈ Public T ⊸ Box (whole (N.of_nat n)) (Public T ⊸ Dist k T) ⊸ Dist k T) /\
  (forall D g, composable D -> valid D g ->
     loop n ∈ Public T ⊸ (Public T ⊸ Graded D g T) ⊸ Graded D (power D g n) T) /\
  (forall e d slack, stepped Data = true -> 0 <= e -> 0 <= d -> 0 < slack < 1 ->
     (fun step init data => loop n init (fun x => step x data)) ∈
     Public (Public T ⊸ Data ⊸ Graded DP (e, d) T) ⊸ Public T ⊸ Data ⊸ Graded DP (advanced_grade e d slack n) T).
Proof. intros. exact (conj (loop_type T n) (conj (graded_loop_type T n) (advanced_type T n Data))). Qed.

(** * Mechanisms *)

Theorem mechanisms :
  bernoulli ∈ Real ⊸ Dist Statistical Bool /\
  (forall r e, covers r e -> 0 <= e -> randomized_response e ∈ Box r Int ⊸ Dist Pure Bool) /\
  (forall r rate, covers r rate -> 0 < rate -> geometric rate ∈ Box r Int ⊸ Dist Pure Int) /\
  (forall r scale grid, covers r (1 / scale) -> 0 < scale -> 0 < grid ->
     laplace scale grid ∈ Box r Real ⊸ Dist Pure Real) /\
  (forall s (Key : type s) keys r rate, covers r (2 * rate) -> 0 <= rate -> keys <> [] -> keys ∈ Bag Key ->
     select keys rate ∈ Box r (VecMax (length keys) Real) ⊸ Dist Pure Key) /\
  poisson ∈ Ceil 1 ⊸ Graded HD2 (1 - exp (- 1 / 2)) Int /\
  (forall D g t w sigma grid, normal_is D g t -> 0 < sigma -> 0 < grid -> 0 <= w <= t * sigma ->
     normal sigma grid ∈ Ceil w ⊸ Graded D g Real).
Proof.
  exact (conj bernoulli_type (conj randomized_response_type (conj geometric_type (conj laplace_type
    (conj (@select_type) (conj poisson_type normal_type)))))).
Qed.

Theorem normal_divergences : is_Phi Phi /\ forall t,
  (forall e, 0 <= e -> 0 < t -> normal_is DP (e, Phi (t / 2 - e / t) - exp e * Phi (- t / 2 - e / t)) t) /\
  normal_is ZCDP (t ^ 2 / 2) t /\ normal_is KL (t ^ 2 / 2) t /\
  normal_is Chi2 (exp (t ^ 2) - 1) t /\ normal_is HD2 (1 - exp (- t ^ 2 / 8)) t.
Proof. split; [exact Gauss.Phi_is_Phi|]. auto 9 using normal_dp, normal_zcdp, normal_kl, normal_chi2, normal_hd. Qed.

(** The paper gives Poisson noise a Hellinger distance of 1/2. *)
Theorem the_papers_poisson_grade_is_false : ~ poisson ∈ Ceil 1 ⊸ Graded HD2 ((1 / 2) ^ 2) Int.
Proof. exact poisson_not_half. Qed.

(** * The definitions say something *)

Theorem laws_have_countable_support : forall A (mu : law A), is_law mu ->
  exists lists : nat -> list A, forall x, mu x <> 0 -> exists n, In x (lists n).
Proof. exact @law_countable. Qed.

Theorem distances_are_as_expected :
  (forall A (X : space A) xs d, within (bags X) d [] xs <-> count xs <= d) /\
  (forall n m, (fun x => 2 * x) ∈ Box (Ratio n m) Real ⊸ Real <-> 2 <= quotient n m) /\
  (forall d, ~ within ⟦Box (whole 0) Bool⟧ d true false).
Proof. exact (conj (@bag_distance) (conj doubling_sensitivity zero_times_infinity)). Qed.

Theorem an_exact_count_has_no_guarantee : forall n m e d, 0 <= e -> 0 <= d -> d < 1 ->
  ~ (fun db => ret (count db)) ∈ Box (Ratio n m) (Bag Real) ⊸ Dist Pure Real /\
  ~ (fun db => ret (count db)) ∈ Bag Real ⊸ Graded DP (e, d) Real.
Proof. exact exact_count_leaks. Qed.

(** Coins with chances 3/4 and 1/4. Their Rényi divergence of order 2 is ln (7/3). *)
Theorem two_coins_have_the_known_divergences : let mu := coin (3 / 4) in let nu := coin (1 / 4) in forall a,
  (bounded Max a mu nu <-> 3 <= exp a) /\ (bounded SD a mu nu <-> 1 / 2 <= a) /\
  (bounded DP (ln 2, a) mu nu <-> 1 / 4 <= a) /\ (bounded KL a mu nu <-> ln 3 / 2 <= a) /\
  (bounded Chi2 a mu nu <-> 4 / 3 <= a) /\ (bounded HD2 a mu nu <-> 1 - sqrt (3 / 16) * 2 <= a) /\
  (bounded ZCDP a mu nu -> 7 / 3 <= exp (2 * a)).
Proof.
  intros mu nu a. exact (conj (coins_Max a) (conj (coins_SD a) (conj (coins_DP a) (conj (coins_KL a)
    (conj (coins_Chi2 a) (conj (coins_HD2 a) (coins_ZCDP a))))))).
Qed.
