(** Subtyping, and the types of the built-ins that add no noise. *)

From Fuzz Require Export Preservation.

(** * Functions *)

Lemma weaken_at {s} (T : type s) d e x y : within ⟦T⟧ d x y -> x ∈ T -> y ∈ T -> 0 <= d <= e -> within ⟦T⟧ e x y.
Proof. apply weaken, metric. Qed.
Lemma itself_at {s} (T : type s) d x : x ∈ T -> 0 <= d -> within ⟦T⟧ d x x.
Proof. apply itself, metric. Qed.
Lemma covers_itself n m : covers (Ratio n m) (quotient n m).
Proof. apply Rle_refl. Qed.

Section Functions.
Context {s t} (T : type s) (U : type t) (f : value s -> value t).
Lemma sensitive r c : covers r c -> 0 <= c -> (forall x, x ∈ T -> f x ∈ U) ->
  (forall d x y, 0 <= d -> near ⟦T⟧ d x y -> within ⟦U⟧ (c * d) (f x) (f y)) -> f ∈ Box r T ⊸ U.
Proof.
  intros R C M W. split; auto. intros d x y D (X & Y & H). destruct r as [n m|]; simpl in *.
  - destruct H as (e & ? & ? & ?). apply (weaken_at U (c * e)); auto; [now apply W|nra].
  - subst. auto using itself_at.
Qed.
Lemma any_function : (forall x, x ∈ T -> f x ∈ U) -> f ∈ Public T ⊸ U.
Proof. intros M. split; auto. intros d x y D (X & _ & <-). auto using itself_at. Qed.
Lemma moves n m d x y : f ∈ Box (Ratio n m) T ⊸ U -> 0 <= d -> near ⟦T⟧ d x y ->
  near ⟦U⟧ (quotient n m * d) (f x) (f y).
Proof.
  intros [M W] D (X & Y & H). split; [|split]; auto. apply W; [now apply Rmult_le_pos|].
  split; [|split]; auto. now exists d.
Qed.
Lemma member_eq g : (forall x, f x = g x) -> g ∈ T ⊸ U -> f ∈ T ⊸ U.
Proof. now intros <-%functional_extensionality. Qed.
End Functions.

(** A public second argument may be fixed first. *)
Lemma then_public {s t u} (T : type s) (P : type t) (U : type u) f : (forall p, p ∈ P -> (fun x => f x p) ∈ T ⊸ U) ->
  f ∈ T ⊸ Public P ⊸ U.
Proof.
  intros H. split; [intros x X; apply any_function; intros p Mp; now apply (H p Mp)|].
  intros d x y D N p Mp. now apply (H p Mp).
Qed.
Lemma then_two_public {s t u v} (T : type s) (P : type t) (Q : type u) (U : type v) f :
  (forall p q, p ∈ P -> q ∈ Q -> (fun x => f x p q) ∈ T ⊸ U) -> f ∈ T ⊸ Public P ⊸ Public Q ⊸ U.
Proof. intros H. apply then_public. intros p Mp. apply then_public. auto. Qed.

(** * Subtyping, as in fuzzc/typing/metrics/subtyping.py *)

Lemma sub_refl {s} (T : type s) : subtype T T.
Proof. split; auto. now intros d x y _ (_ & _ & H). Qed.
Lemma sub_trans {s} (T U W : type s) : subtype T U -> subtype U W -> subtype T W.
Proof. intros [M N] [M' N']. split; auto. intros d x y D H. apply N'; auto. split; [|split]; auto; apply M, H. Qed.
Lemma sub_box {s} (T U : type s) r q : at_most q r = true -> subtype T U -> subtype (Box r T) (Box q U).
Proof.
  intros L [M W]. split; auto. intros d x y D (X & Y & H). apply (entry_fits U (Some q) (Some r)); auto.
  destruct r; auto. destruct H as (e & ? & ? & ?). exists e. repeat split; auto. now apply W.
Qed.
Lemma sub_one {s} (T : type s) : subtype T (Box (whole 1) T) /\ subtype (Box (whole 1) T) T.
Proof.
  split; split; auto; intros d x y D (X & Y & H); simpl in *; unfold quotient in *; simpl in *.
  - exists d. repeat split; auto. lra.
  - destruct H as (e & ? & ? & ?). apply (weaken_at T e); auto. lra.
Qed.
Lemma sub_unbox {s} (T U : type s) r : at_most (whole 1) r = true -> subtype T U -> subtype (Box r T) U.
Proof. intros. apply (sub_trans _ (Box (whole 1) U)); [now apply sub_box|apply sub_one]. Qed.
Lemma sub_into_box {s} (T U : type s) q : at_most q (whole 1) = true -> subtype T U -> subtype T (Box q U).
Proof. intros. apply (sub_trans _ (Box (whole 1) T)); [apply sub_one|now apply sub_box]. Qed.
Lemma sub_times {s} (T : type s) r q : subtype (Box r (Box q T)) (Box (times r q) T).
Proof. split; auto. intros d x y _ (_ & _ & H). now apply scaled_times. Qed.
Lemma sub_public {s} (T U : type s) : (forall x, x ∈ T -> x ∈ U) -> subtype (Public T) U.
Proof. split; auto. intros d x y D (X & _ & <-). auto using itself_at. Qed.
Lemma sub_ceil_real : subtype (Ceil 1) Real.
Proof. split; auto. intros d x y _ (_ & _ & n & ? & ?). simpl. lra. Qed.
Lemma sub_int_ceil : subtype Int (Ceil 1).
Proof.
  split; [easy|]. intros d x y D H. destruct (whole_steps _ _ _ _ integers_stepped D H) as (n & ? & W).
  exists n. simpl in W. lra.
Qed.
Lemma sub_int_real : subtype Int Real.
Proof. exact (sub_trans _ _ _ sub_int_ceil sub_ceil_real). Qed.

Section Subtyping.
Context {s} (T T' : type s) (S : subtype T T').
Let M := proj1 S.
Let W d x y (D : 0 <= d) (X : x ∈ T) (Y : y ∈ T) (H : within ⟦T⟧ d x y) := proj2 S d x y D (conj X (conj Y H)).

Lemma sub_tensor {t} (U U' : type t) : subtype U U' -> subtype (Tensor T U) (Tensor T' U').
Proof.
  intros [N V]. split; [intros p []; split; auto|]. intros d p q D ([] & [] & a & b & ?). unpack.
  apply (added_intro _ _ a b); auto. now apply V.
Qed.
Lemma sub_with {t} (U U' : type t) : subtype U U' -> subtype (With T U) (With T' U').
Proof. intros [N V]. split; [intros p []; split; auto|]. intros d p q D ([] & [] & []). split; auto. now apply V. Qed.
Lemma sub_sum {t} (U U' : type t) : subtype U U' -> subtype (Sum T U) (Sum T' U').
Proof.
  intros [N V]. split; [intros []; simpl; auto|]. intros d [] [] D (? & ? & ?); simpl in *; auto. now apply V.
Qed.
Lemma sub_lolli {t} (U U' : type t) : subtype U' U -> subtype (U ⊸ T) (U' ⊸ T').
Proof.
  intros [N V]. split.
  - intros f [F G]. split; auto. intros d x y D H. pose proof H as (X & Y & _). apply W; auto.
    apply G; auto. split; [|split]; auto.
  - intros d f g D ([F _] & [G _] & H) x X. apply W; auto.
Qed.
Lemma sub_bag : subtype (Bag T) (Bag T').
Proof. split; [intros x; now apply Forall_impl|]. now intros d x y _ (_ & _ & H). Qed.
Lemma sub_vec n : subtype (Vec n T) (Vec n T').
Proof.
  split; [intros v []; split; eauto using Forall_impl|]. intros d v w _ ([_ V] & [_ V'] & H). simpl in *.
  revert w d V' H. induction V; intros w d [] J; auto. destruct J as (a & b & ?). unpack.
  apply (added_intro _ _ a b); auto. now apply IHV.
Qed.
Lemma sub_vecmax n : subtype (VecMax n T) (VecMax n T').
Proof.
  split; [apply sub_vec|]. intros d v w D ([_ V] & [_ V'] & H). simpl in *.
  induction H; inversion V; inversion V'; auto.
Qed.
Lemma sub_dist k : subtype (Dist k T) (Dist k T').
Proof. split; [intros mu; now apply law_on_weaken|]. now intros d x y _ (_ & _ & H). Qed.
Lemma sub_certain k : subtype (Dist Certain T) (Dist k T').
Proof. split; [apply (sub_dist k)|]. intros d x y D (X & _ & <-). apply itself_at; auto. now apply (sub_dist k). Qed.
Lemma sub_certain_graded D g : subtype (Dist Certain T) (Graded D g T').
Proof. split; [apply (sub_dist Pure)|]. intros d x y ? (_ & _ & H'). now exists O. Qed.
Lemma sub_graded D g E h : implies D g E h -> subtype (Graded D g T) (Graded E h T').
Proof.
  intros I. split; [apply (sub_dist Pure)|]. intros d mu nu _ (X & _ & n & ? & H'). exists n. split; auto.
  refine (path_map _ _ _ _ (fun x => x) n _ _ _ _ X H'); [apply (sub_dist Pure)|auto].
Qed.
End Subtyping.

Lemma sub_tensor_with {s t} (T : type s) (U : type t) : subtype (Tensor T U) (With T U).
Proof.
  split; auto. intros d p q _ ([] & [] & a & b & ?). unpack.
  split; [apply (weaken_at T a)|apply (weaken_at U b)]; auto; lra.
Qed.
Lemma sub_vec_vecmax {s} (T U : type s) n : subtype T U -> subtype (Vec n T) (VecMax n U).
Proof.
  intros S. apply (sub_trans _ (VecMax n T)); [|now apply sub_vecmax]. split; auto.
  intros d v w _ ([_ V] & [_ W] & H). simpl in *.
  enough (forall e, d <= e -> Forall2 (within ⟦T⟧ e) v w) by auto.
  revert w d W H. induction V; intros w d [] J e L; try easy. destruct J as (a & b & ?). unpack.
  constructor; [apply (weaken_at T a)|apply (IHV _ b)]; auto; lra.
Qed.
Lemma implies_below D g h : composable D -> below D g h -> implies D g D h.
Proof. intros C L A mu nu. now apply close_weaken. Qed.
Lemma implies_trans D g E h F i : implies D g E h -> implies E h F i -> implies D g F i.
Proof. unfold implies. auto. Qed.

(** * Numbers *)

Definition is_number (N : type Num) := N = Real \/ N = Int \/ N = Ceil 1.
(** What a function on [Int] must keep. *)
Definition keeps (N : type Num) (P : Prop) := if match N with Int => true | _ => false end then P else True.

Lemma unary N f : is_number N -> (forall x y, Rabs (f x - f y) <= Rabs (x - y)) ->
  keeps N (forall x, is_whole x -> is_whole (f x)) -> f ∈ N ⊸ N.
Proof.
  intros [->|[->| ->]] L K; split; auto; intros d x y _ (_ & _ & H); specialize (L x y); simpl in *; try lra.
  destruct H as (n & ?). exists n. lra.
Qed.
Lemma additive_type N f : is_number N -> (forall a b c d, Rabs (f a b - f c d) <= Rabs (a - c) + Rabs (b - d)) ->
  (forall x y, is_whole x -> is_whole y -> is_whole (f x y)) -> (fun p => f (fst p) (snd p)) ∈ Tensor N N ⊸ N.
Proof.
  intros [->|[->| ->]] L K; (split; [intros p []; simpl; auto|]);
    intros d [a b] [c e] _ (_ & _ & u & v & _ & _ & ? & F & G); specialize (L a b c e); simpl in *; try lra.
  destruct F as (n & ?), G as (m & ?). exists (n + m)%nat. rewrite plus_INR. lra.
Qed.
Lemma extremum_type N f : is_number N -> f = Rmin \/ f = Rmax -> (fun p => f (fst p) (snd p)) ∈ With N N ⊸ N.
Proof.
  intros Is F.
  assert (L : forall a b c e d, Rabs (a - c) <= d -> Rabs (b - e) <= d -> Rabs (f a b - f c e) <= d)
    by (destruct F as [->| ->]; intros; by_cases; lra).
  destruct Is as [->|[->| ->]]; (split; [intros p []; simpl; auto|]);
    try (intros d [a b] [c e] _ (_ & _ & G & H); simpl in *; auto).
  - destruct F as [->| ->]; by_cases; auto.
  - destruct G as (n & ?), H as (m & ?). destruct (Rle_dec (INR n) (INR m)); [exists m|exists n];
      (split; [|apply L]); lra.
Qed.
Lemma times_real r c f : covers r (Rabs c) -> (forall x, f x = c * x) -> f ∈ Box r Real ⊸ Real.
Proof.
  intros R F. apply (sensitive Real Real _ r _ R); auto using Rabs_pos. intros d x y _ (_ & _ & H). simpl in *.
  rewrite !F, <- Rmult_minus_distr_l, Rabs_mult. apply Rmult_le_compat_l; auto using Rabs_pos.
Qed.
Lemma times_whole N r c f : is_number N -> covers r (Rabs (IZR c)) -> (forall x, f x = IZR c * x) -> f ∈ Box r N ⊸ N.
Proof.
  intros Is R F. pose proof (Rabs_pos (IZR c)) as P.
  assert (E : forall x y, Rabs (f x - f y) = Rabs (IZR c) * Rabs (x - y))
    by (intros; now rewrite !F, <- Rmult_minus_distr_l, Rabs_mult).
  destruct Is as [->|[->| ->]]; apply (sensitive _ _ _ r _ R); auto; simpl;
    try (intros d x y _ (_ & _ & H); simpl in H; rewrite E; try nra).
  - intros x [k ->]. exists (c * k)%Z. now rewrite F, mult_IZR.
  - destruct H as (n & ?). exists (Z.abs_nat c * n)%nat.
    rewrite mult_INR, (INR_IZR_INZ (Z.abs_nat c)), Nat2Z.inj_abs_nat, abs_IZR. nra.
Qed.

Create HintDb whole discriminated.
Lemma whole_IZR k : is_whole (IZR k).
Proof. now exists k. Qed.
Lemma whole_INR n : is_whole (INR n).
Proof. rewrite INR_IZR_INZ. apply whole_IZR. Qed.
Lemma whole_plus x y : is_whole x -> is_whole y -> is_whole (x + y).
Proof. intros [a ->] [b ->]. rewrite <- plus_IZR. apply whole_IZR. Qed.
Lemma whole_minus x y : is_whole x -> is_whole y -> is_whole (x - y).
Proof. intros [a ->] [b ->]. rewrite <- minus_IZR. apply whole_IZR. Qed.
Lemma whole_mult x y : is_whole x -> is_whole y -> is_whole (x * y).
Proof. intros [a ->] [b ->]. rewrite <- mult_IZR. apply whole_IZR. Qed.
Lemma whole_opp x : is_whole x -> is_whole (- x).
Proof. intros [a ->]. rewrite <- opp_IZR. apply whole_IZR. Qed.
Lemma whole_abs x : is_whole x -> is_whole (Rabs x).
Proof. intros [a ->]. rewrite <- abs_IZR. apply whole_IZR. Qed.
Lemma whole_min x y : is_whole x -> is_whole y -> is_whole (Rmin x y).
Proof. by_cases; auto. Qed.
Lemma whole_max x y : is_whole x -> is_whole y -> is_whole (Rmax x y).
Proof. by_cases; auto. Qed.
#[export] Hint Resolve whole_IZR whole_INR whole_plus whole_minus whole_mult whole_opp whole_abs
  whole_min whole_max : whole.

(** * Bags *)

Lemma Permutation_flat {A B} (f : A -> list B) xs a b :
  Permutation xs (a ++ b) -> Permutation (flat_map f xs) (flat_map f a ++ flat_map f b).
Proof. intros P. rewrite <- flat_map_app. now apply Permutation_flat_map. Qed.
Lemma flat_length {A B} (f : A -> list B) xs : count (flat_map f xs) = finite_sum (fun x => count (f x)) xs.
Proof. unfold count. induction xs; simpl; auto. now rewrite app_length, plus_INR, IHxs. Qed.
Lemma finite_count {A} (f : A -> R) c xs : (forall x, f x <= c) -> finite_sum f xs <= c * count xs.
Proof.
  intros H. unfold count. induction xs as [|x xs]; [simpl; lra|].
  simpl length. rewrite S_INR. simpl. specialize (H x). lra.
Qed.
Lemma flat_within {A B} (Y : space B) (f : A -> list B) xs ys both a b :
  Permutation xs (a ++ both) -> Permutation ys (b ++ both) ->
  within (bags Y) (count (flat_map f (a ++ b))) (flat_map f xs) (flat_map f ys).
Proof.
  intros. exists (flat_map f both), (flat_map f a), (flat_map f b).
  unfold count. rewrite flat_map_app, app_length. auto using Permutation_flat.
Qed.
Lemma flat_member {A B} (X : space A) (Y : space B) f xs :
  (forall x, member X x -> member (bags Y) (f x)) -> member (bags X) xs -> member (bags Y) (flat_map f xs).
Proof. intros F M. apply Forall_flat_map. revert M. now apply Forall_impl. Qed.
Lemma flat_type {s t} (T : type s) (U : type t) f F : (forall xs, F xs = flat_map f xs) ->
  (forall x, count (f x) <= 1) -> (forall x, x ∈ T -> f x ∈ Bag U) -> F ∈ Bag T ⊸ Bag U.
Proof.
  intros E L M. rewrite (functional_extensionality _ _ E).
  pose proof (fun xs => flat_member ⟦T⟧ ⟦U⟧ f xs M) as M'. split; auto.
  intros d xs ys D (X & Y & both & a & b & P & Q & H).
  apply (weaken_at (Bag U) _ _ _ _ (flat_within _ f _ _ _ _ _ P Q)); try now apply M'.
  split; [apply pos_INR|]. rewrite flat_length. pose proof (finite_count _ 1 (a ++ b) L) as C.
  unfold count at 2 in C. rewrite app_length in C. lra.
Qed.

Definition kept {A} (keep : A -> bool) x := if keep x then [x] else [].
Lemma filter_flat {A} (keep : A -> bool) xs : filter keep xs = flat_map (kept keep) xs.
Proof. unfold kept. induction xs as [|x xs]; simpl; auto. destruct (keep x); simpl; congruence. Qed.
Lemma filter_member {A} (P : A -> Prop) keep xs : Forall P xs -> Forall P (filter keep xs).
Proof. apply incl_Forall, incl_filter. Qed.
Lemma map_member {A B} (P : A -> Prop) (Q : B -> Prop) f xs : (forall x, P x -> Q (f x)) -> Forall P xs -> Forall Q (map f xs).
Proof. intros F M. apply Forall_map. revert M. now apply Forall_impl. Qed.

Section Bags.
Context {s t} (T : type s) (U : type t).

Lemma count_type : count ∈ Bag T ⊸ Int.
Proof.
  split; [intros; apply whole_INR|].
  intros d xs ys _ (_ & _ & both & a & b & P%Permutation_length & Q%Permutation_length & H).
  apply (f_equal INR) in P, Q. rewrite app_length, plus_INR in *. change (Rabs (count xs - count ys) <= d).
  replace (count xs) with (INR (length a) + INR (length both)). replace (count ys) with (INR (length b) + INR (length both)).
  pose proof (pos_INR (length a)). pose proof (pos_INR (length b)). by_cases; lra.
Qed.
Lemma filter_type : filter_rows ∈ Bag T ⊸ Public (Public T ⊸ Bool) ⊸ Bag T.
Proof.
  apply then_public. intros keep _. apply (flat_type T T (kept keep)); [apply filter_flat| |];
    intros x; unfold kept, count; destruct (keep x); simpl; auto.
Qed.
Lemma map_type : map_rows ∈ Bag T ⊸ Public (Public T ⊸ U) ⊸ Bag U.
Proof.
  apply then_public. intros f [F _]. apply (flat_type T U (fun x => [f x])); simpl; auto.
Qed.
Lemma split_type : split_rows ∈ Bag T ⊸ Public (Public T ⊸ Bool) ⊸ Tensor (Bag T) (Bag T).
Proof.
  apply then_public. intros test _. split; [split; now apply filter_member|].
  intros d xs ys _ (_ & _ & both & a & b & P & Q & H). unfold split_rows. rewrite !filter_flat.
  eapply added_intro; try exact (flat_within _ _ _ _ _ _ _ P Q); try apply pos_INR.
  rewrite !flat_length, <- finite_plus. rewrite <- app_length in H.
  apply (Rle_trans _ (1 * count (a ++ b))); [apply finite_count|unfold count; lra].
  intros x. unfold kept, count. destruct (test x); simpl; lra.
Qed.

Definition person_kept {A B} (f : R * list A -> list B) p :=
  match f p with [] => [] | rows => [(fst p, rows)] end.
Lemma person_count {A B} (f : R * list A -> list B) p : count (person_kept f p) <= 1.
Proof. unfold person_kept, count. destruct (f p); simpl; lra. Qed.
Lemma person_member {u} (W : type u) (f : R * list (value s) -> _) p : f p ∈ Bag W -> person_kept f p ∈ Users W.
Proof. unfold person_kept. destruct (f p); simpl; auto. Qed.
Lemma filter_people_type : filter_people ∈ Users T ⊸ Public (Public T ⊸ Bool) ⊸ Users T.
Proof.
  apply then_public. intros keep _. apply (flat_type (Tensor Real (Bag T)) (Tensor Real (Bag T)) (person_kept (fun p => filter keep (snd p))));
    auto using person_count. intros p []. now apply person_member, filter_member.
Qed.
Lemma map_people_type : map_people ∈ Users T ⊸ Public (Public T ⊸ U) ⊸ Users U.
Proof.
  apply then_public. intros f [F _]. apply (flat_type (Tensor Real (Bag T)) (Tensor Real (Bag U)) (person_kept (fun p => map f (snd p))));
    auto using person_count. intros p []. now apply person_member, (map_member _ _ _ _ F).
Qed.
End Bags.

Lemma sum_type N r lo hi : N = Real \/ N = Int /\ is_whole lo /\ is_whole hi ->
  covers r (Rmax (Rabs lo) (Rabs hi)) -> clipped_sum lo hi ∈ Box r (Bag N) ⊸ N.
Proof.
  intros Is R. set (c := Rmax _ _) in R. assert (C : 0 <= c) by (unfold c; by_cases; lra).
  assert (B : forall xs, - (c * count xs) <= clipped_sum lo hi xs <= c * count xs).
  { intros xs. unfold clipped_sum. pose proof (finite_count (fun x => -1 * clip lo hi x) c xs) as L.
    rewrite finite_scale in L. assert (forall x, -1 * clip lo hi x <= c /\ clip lo hi x <= c)
      by (intros; unfold clip, c; by_cases; lra).
    split; [specialize (L (fun x => proj1 (H x))); lra|apply finite_count, H]. }
  assert (W : forall d xs ys, within (bags reals) d xs ys -> Rabs (clipped_sum lo hi xs - clipped_sum lo hi ys) <= c * d).
  { intros d xs ys (both & a & b & P & Q & H). pose proof (B a). pose proof (B b). unfold clipped_sum, count in *.
    rewrite (finite_permutation _ _ _ P), (finite_permutation _ _ _ Q), !finite_app. rewrite plus_INR in H.
    apply Rabs_le. nra. }
  destruct Is as [->|(-> & ? & ?)]; apply (sensitive _ _ _ r c R); auto; try easy; try (intros d xs ys _ N; apply W, N).
  unfold clipped_sum, clip. induction 1; simpl in *; auto with whole.
Qed.

(** * Vectors of draws, and loops *)

Lemma draw_on {A} (X : space A) ms : Forall (law_on (member X)) ms -> law_on (member (vectors (length ms) X)) (draw_each ms).
Proof.
  induction 1 as [|m ms M _ IH]; [now apply ret_on|]. apply (bind_on _ _ _ _ M). intros x Mx.
  apply (image_on _ _ _ _ IH). intros v []. simpl. auto.
Qed.
Lemma near_itself {A} (X : space A) d x : is_metric X -> 0 <= d -> member X x -> near X d x x.
Proof. intros M D ?. split; [|split]; auto. now apply (itself M). Qed.
Lemma cons_on {A} (X : space A) n x v : member X x -> member (vectors n X) v ->
  law_on (member (vectors (S n) X)) (ret (x :: v)).
Proof. intros ? []. apply ret_on. simpl. auto. Qed.

Lemma draw_type {s} (T : type s) k n : draw_each ∈ Vec n (Dist k T) ⊸ Dist k (Vec n T).
Proof.
  split; [intros ms [<- M]; now apply (draw_on ⟦T⟧)|]. intros d ms ms' D ([<- M] & [_ M'] & H).
  enough (N : near (laws k (vectors (length ms) ⟦T⟧)) d (draw_each ms) (draw_each ms')) by apply N.
  simpl in H. revert ms' d D M' H. induction M as [|m ms Mm M IH]; intros ms' d D [|m' ms'' Mm' M'] H; try easy.
  - apply near_itself; auto using laws_metric. now apply ret_on.
  - destruct H as (a & b & ? & ? & ? & Hm & H). replace d with (a + (d - a + 0)) by lra.
    apply (ungraded_bind k ⟦T⟧); try easy; try lra. intros x X.
    apply (ungraded_bind k (vectors (length ms) ⟦T⟧)); try lra.
    + destruct (IH ms'' b) as (? & ? & ?); auto. split; [|split]; auto. apply (weaken (laws_metric _ _) b); auto. lra.
    + intros v V. apply near_itself; auto using laws_metric. now apply cons_on.
Qed.
Lemma summed_map {A K} (X : space A) (w : K -> R) f g keys d : (forall k, 0 <= w k /\ within X (w k) (f k) (g k)) ->
  finite_sum w keys <= d -> summed X (map f keys) (map g keys) d.
Proof.
  intros H. revert d. induction keys as [|k keys]; simpl; auto. intros d L.
  apply (added_intro _ _ (w k) (finite_sum w keys)); auto; try apply finite_pos; apply H.
Qed.
Lemma entries_type {s t} (T : type s) (U : type t) r n f : f ∈ Box r T ⊸ U -> map f ∈ Box r (Vec n T) ⊸ Vec n U.
Proof.
  intros F. assert (M : forall v, v ∈ Vec n T -> map f v ∈ Vec n U)
    by (intros v []; split; [now rewrite map_length|now apply (map_member _ _ _ _ (proj1 F))]).
  destruct r as [a b|]; [|now apply any_function].
  apply (sensitive _ _ _ _ _ (covers_itself a b)); auto. intros d v w _ ([_ V] & [_ W] & H). simpl in *.
  pose proof (quotient_pos a b). revert w d W H. induction V; intros w d [] J; auto.
  destruct J as (p & q & ?). unpack.
  apply (added_intro _ _ (quotient a b * p) (quotient a b * q)); auto; try nra; [now apply (moves T U f)|now apply IHV].
Qed.

Section Loops.
Context {s} (T : type s) (n : nat).

Lemma loop_type k : loop n ∈ Public T ⊸ Box (whole (N.of_nat n)) (Public T ⊸ Dist k T) ⊸ Dist k T.
Proof.
  apply any_function. intros x X. apply (sensitive _ _ _ _ (INR n)); auto.
  - simpl. now rewrite quotient_whole, Nnat.Nat2N.id.
  - intros f [F _]. now apply loop_on.
  - intros d f g D ([F _] & [G _] & H).
    enough (N : near (laws k ⟦T⟧) (INR n * d) (loop n x f) (loop n x g)) by apply N.
    revert x X. induction n as [|m IH]; intros x X.
    + apply near_itself; auto using laws_metric, Rmult_le_pos. now apply ret_on.
    + replace (INR (S m) * d) with (d + INR m * d) by (rewrite S_INR; lra).
      apply (ungraded_bind k ⟦T⟧); auto using Rmult_le_pos. split; [|split]; now (apply F || apply G || apply H).
Qed.
Lemma graded_loop_type D g : composable D -> valid D g ->
  loop n ∈ Public T ⊸ (Public T ⊸ Graded D g T) ⊸ Graded D (power D g n) T.
Proof.
  intros C V. apply any_function. intros x X. split; [intros f [F _]; now apply loop_on|].
  intros d f f' P ([F _] & [G _] & H).
  enough (N : near (graded_laws D (power D g n) ⟦T⟧) d (loop n x f) (loop n x f')) by apply N.
  revert x X. induction n as [|m IH]; intros x X.
  - apply near_itself; auto using graded_metric. now apply ret_on.
  - apply (graded_bind D g (power D g m) ⟦T⟧); auto using power_valid. split; [|split]; now (apply F || apply G || apply H).
Qed.

Lemma loop_ext {A} (P : A -> Prop) (k k' : A -> law A) :
  (forall x, P x -> law_on P (k x) /\ k x = k' x) -> forall x, P x -> loop n x k = loop n x k'.
Proof.
  intros K. induction n as [|m IH]; simpl; auto. intros x ([_ S] & <-)%K. apply bind_ext. auto.
Qed.
Lemma graded_one {A} D g (X : space A) mu nu : composable D -> valid D g ->
  near (graded_laws D g X) 1 mu nu -> close D g mu nu.
Proof.
  intros C V (M & _ & H). apply (graded_path D g X 1 1) in H as (z & _ & ? & <-); auto. simpl. lra.
Qed.
Lemma graded_zero {A} D g (X : space A) mu nu : within (graded_laws D g X) 0 mu nu -> mu = nu.
Proof. intros ([|m] & L & H); auto. rewrite S_INR in L. pose proof (pos_INR m). lra. Qed.

Lemma advanced_type {t} (Data : type t) e d slack : stepped Data = true -> 0 <= e -> 0 <= d -> 0 < slack < 1 ->
  (fun step init data => loop n init (fun x => step x data)) ∈
  Public (Public T ⊸ Data ⊸ Graded DP (e, d) T) ⊸ Public T ⊸ Data ⊸ Graded DP (advanced_grade e d slack n) T.
Proof.
  intros S E D Slack. apply any_function. intros step [Step _]. apply any_function. intros x X.
  assert (K : forall a y, a ∈ Data -> y ∈ T -> law_on (member ⟦T⟧) (step y a)) by (intros a y A Y; now apply (Step y Y)).
  assert (M : forall a, a ∈ Data -> law_on (member ⟦T⟧) (loop n x (fun y => step y a))) by auto using loop_on.
  split; auto. intros c a b C N. rewrite <- (Rmult_1_l c).
  refine (step_by_step ⟦Data⟧ _ 1 _ (steps _ S) (metric (Graded DP _ T)) Rle_0_1 M _ _ c a b C N);
    clear a b N; intros a b N; pose proof N as (A & B & _).
  - exists O. split; auto. apply (loop_ext (member ⟦T⟧)); auto. intros y Y. split; auto.
    eapply graded_zero, (Step y Y); auto.
  - exists 1%nat. split; auto. eexists. split; [apply (M b B)|]. split; [|reflexivity].
    assert (I : forall a, a ∈ Data -> loop n x (fun y => step y a) = loop n x (fun y => step (inside (member ⟦T⟧) x y) a)).
    { intros. apply (loop_ext (member ⟦T⟧)); auto. intros y Y. unfold inside. rewrite holds_true; auto. }
    rewrite !I by auto. apply advanced_composition; auto. intros y. pose proof (inside_in _ x y X) as Y.
    apply (graded_one DP _ ⟦T⟧); [apply DP_composable|now split|].
    split; [|split]; try now apply K. apply (Step _ Y); auto.
Qed.
End Loops.

(** * Groups *)

(** Laws that are equal add nothing to the grade of independent draws. *)
Lemma draw_some {A K} D g (X : space A) d (w : K -> nat) f f' keys : composable D -> valid D g -> 0 <= d ->
  (forall k, near (graded_laws D g X) d (f k) (f' k) /\ (w k = O -> f k = f' k)) ->
  forall l, finite_sum (fun k => INR (w k)) keys <= INR l ->
  near (graded_laws D (power D g l) (vectors (length keys) X)) d (draw_each (map f keys)) (draw_each (map f' keys)).
Proof.
  intros C V P H. induction keys as [|k keys IH]; intros l L.
  { apply near_itself; auto using graded_metric. now apply ret_on. }
  assert (Rest : forall l x, finite_sum (fun k => INR (w k)) keys <= INR l -> member X x ->
    near (graded_laws D (power D g l) (vectors (S (length keys)) X)) d
      (image (cons x) (draw_each (map f keys))) (image (cons x) (draw_each (map f' keys)))).
  { intros m x Lm Mx. rewrite <- (proj2 (compose_least D C (power D g m))).
    apply (graded_bind D _ _ (vectors (length keys) X)); auto using power_valid, least_valid.
    intros v Mv. apply near_itself; auto using graded_metric. now apply cons_on. }
  destruct (H k) as [N Z]. simpl in L. destruct (w k) as [|c].
  - rewrite <- (proj1 (compose_least D C (power D g l))). simpl in L.
    apply (graded_bind D _ _ X); auto using power_valid, least_valid.
    + rewrite <- Z by auto. apply near_itself, N; auto using graded_metric.
    + intros. apply Rest; auto. lra.
  - pose proof (finite_pos _ keys (fun k => pos_INR (w k))). pose proof (pos_INR c). rewrite S_INR in L.
    destruct l as [|l]; [simpl in L; lra|]. rewrite S_INR in L.
    apply (graded_bind D g (power D g l) X); auto using power_valid. intros. apply Rest; auto. lra.
Qed.

(** Each entry of a bag gives at most one entry to each group, and gives to at most [l] groups. *)
Section Groups.
Context {s t} {K : Type} (T : type s) (U : type t) (keys : list K) (l : nat).
Context (piece : K -> value s -> list (value s)) (One : forall k x, count (piece k x) <= 1).
Context (Members : forall k x, x ∈ T -> piece k x ∈ Bag T).
Context (Few : forall x, finite_sum (fun k => count (piece k x)) keys <= INR l).

Let group k db := flat_map (piece k) db.
Let group_member k db : db ∈ Bag T -> group k db ∈ Bag T := flat_member ⟦T⟧ ⟦T⟧ _ db (Members k).
Lemma groups_touched xs : finite_sum (fun k => count (group k xs)) keys <= INR l * count xs.
Proof.
  unfold group. induction xs as [|x xs IH]; [rewrite finite_zero by auto; unfold count; simpl; lra|].
  eapply Rle_trans; [apply (finite_le _ (fun k => count (piece k x) + count (flat_map (piece k) xs)))|].
  - intros k. rewrite !flat_length. apply Rle_refl.
  - rewrite finite_plus. specialize (Few x). unfold count at 3. simpl length. rewrite S_INR. fold (count xs). lra.
Qed.
Lemma groups_member {u} (W : type u) r body db : body ∈ Box r (Bag T) ⊸ W -> db ∈ Bag T ->
  map (fun k => body (group k db)) keys ∈ Vec (length keys) W.
Proof.
  intros [B _] M. split; [apply map_length|]. apply Forall_map, Forall_forall. intros k _. now apply B, group_member.
Qed.
Lemma groups_move {u} (W : type u) n m body xs ys both a b k : body ∈ Box (Ratio n m) (Bag T) ⊸ W ->
  xs ∈ Bag T -> ys ∈ Bag T -> Permutation xs (a ++ both) -> Permutation ys (b ++ both) ->
  near ⟦W⟧ (quotient n m * count (group k (a ++ b))) (body (group k xs)) (body (group k ys)).
Proof.
  intros B X Y P Q. apply (moves (Bag T) W); auto; [apply pos_INR|].
  split; [|split]; auto. now apply (flat_within _ _ _ _ both).
Qed.

Lemma groups_type r body : body ∈ Box r (Bag T) ⊸ U ->
  (fun db => map (fun k => body (group k db)) keys) ∈ Box (times (whole (N.of_nat l)) r) (Bag T) ⊸ Vec (length keys) U.
Proof.
  intros B. pose proof (fun db => groups_member U r body db B) as M.
  destruct r as [n m|]; [|now apply any_function]. pose proof (quotient_pos n m). pose proof (pos_INR l).
  apply (sensitive _ _ _ _ (INR l * quotient n m)); auto using Rmult_le_pos.
  { unfold covers, times, whole. now rewrite quotient_times, quotient_whole, Nnat.Nat2N.id. }
  intros d xs ys _ (X & Y & both & a & b & P & Q & L). rewrite <- app_length in L. fold (count (a ++ b)) in L.
  apply (summed_map _ (fun k => quotient n m * count (group k (a ++ b)))).
  - intros k. split; [apply Rmult_le_pos, pos_INR; auto|now apply (groups_move U n m body xs ys both)].
  - rewrite finite_scale. pose proof (groups_touched (a ++ b)). assert (0 <= INR l * quotient n m) by nra. nra.
Qed.

Lemma graded_groups_type D g r body : composable D -> valid D g -> body ∈ Box r (Bag T) ⊸ Graded D g U ->
  (fun db => draw_each (map (fun k => body (group k db)) keys)) ∈
  Box r (Bag T) ⊸ Graded D (power D g l) (Vec (length keys) U).
Proof.
  intros C V B.
  assert (M : forall db, db ∈ Bag T -> draw_each (map (fun k => body (group k db)) keys) ∈ Dist Pure (Vec (length keys) U)).
  { intros db Db. apply (draw_type U Pure), (groups_member (Graded D g U) r body db B Db). }
  destruct r as [n m|]; [|now apply any_function]. pose proof (quotient_pos n m).
  apply (sensitive _ _ _ _ _ (covers_itself n m)); auto.
  assert (Step : forall c xs ys, 0 <= c <= 1 -> near ⟦Bag T⟧ c xs ys ->
    within (graded_laws D (power D g l) (vectors (length keys) ⟦U⟧)) (quotient n m * c)
      (draw_each (map (fun k => body (group k xs)) keys)) (draw_each (map (fun k => body (group k ys)) keys))).
  { intros c xs ys Pc (X & Y & both & a & b & P & Q & L). rewrite <- app_length in L. fold (count (a ++ b)) in L.
    apply (draw_some D g ⟦U⟧ _ (fun k => length (group k (a ++ b)))); auto; [nra| |].
    - intros k. destruct (groups_move _ n m body xs ys both a b k B X Y P Q) as (? & ? & W). split.
      + split; [|split]; auto. apply (weaken_at _ _ _ _ _ W); auto.
        pose proof (finite_count _ 1 (a ++ b) (One k)) as Small. rewrite <- flat_length in Small.
        split; [apply Rmult_le_pos, pos_INR; auto|]. apply Rmult_le_compat_l, (Rle_trans _ _ _ Small); auto. now rewrite Rmult_1_l.
      + intros Z%(f_equal INR). apply (graded_zero D g ⟦U⟧). rewrite <- (Rmult_0_r (quotient n m)).
        change 0 with (INR 0). rewrite <- Z. exact W.
    - apply (Rle_trans _ _ _ (groups_touched (a ++ b))). pose proof (pos_INR l). nra. }
  refine (step_by_step ⟦Bag T⟧ _ _ _ (bags_stepped _) (metric (Graded D _ (Vec _ U))) H M _ _);
    intros xs ys N; apply Step in N; try lra;
    now rewrite ?Rmult_0_r, ?Rmult_1_r in N.
Qed.
End Groups.

Lemma few_keys {K} (S keys : list K) (w : K -> R) : NoDup keys ->
  (forall k, w k <= 1 /\ (~ In k S -> w k = 0)) -> finite_sum w keys <= count S.
Proof.
  intros N W. apply (Rle_trans _ (finite_sum (fun k => finite_sum (fun j => ret j k) S) keys)).
  - apply finite_le. intros k. destruct (W k) as [L Z].
    assert (P : forall j, 0 <= ret j k) by (intros; apply law_pos, ret_law).
    destruct (classic (In k S)) as [(a & b & ->)%in_split|I]; [|rewrite Z; auto using finite_pos].
    rewrite finite_app. simpl. pose proof (finite_pos _ a P). pose proof (finite_pos _ b P).
    unfold ret at 2. rewrite holds_true; auto. lra.
  - clear W. unfold count. induction S as [|j S]; [rewrite finite_zero; auto|].
    simpl length. rewrite S_INR. simpl. rewrite finite_plus. pose proof (law_at_most _ (ret_law j) keys N).
    change (finite_sum (fun k => ret j k)) with (finite_sum (ret j)). lra.
Qed.

Section GroupBy.
Context {s t u} (T : type s) (U : type t) (Key : type u) (keys : list (value u)) (N : NoDup keys) (r : amount).

Let row (key : value s -> value u) k := kept (fun x => holds (key x = k)).
Lemma row_pieces key : (forall k x, count (row key k x) <= 1) /\ (forall k x, x ∈ T -> row key k x ∈ Bag T) /\
  forall x, finite_sum (fun k => count (row key k x)) keys <= INR 1.
Proof.
  unfold row, kept. split; [|split]; intros; try apply (few_keys [key x]); auto; intros;
    unfold count; decide_holds; simpl; intuition.
Qed.
Lemma by_rows {B} db key (body : _ -> B) : group_by keys db key body = map (fun k => body (flat_map (row key k) db)) keys.
Proof. apply map_ext. intros. now rewrite filter_flat. Qed.

Lemma group_by_type : group_by keys ∈
  Box r (Bag T) ⊸ Public (Public T ⊸ Key) ⊸ Public (Box r (Bag T) ⊸ U) ⊸ Vec (length keys) U.
Proof.
  apply then_two_public. intros key body _ B. destruct (row_pieces key) as (_ & M & F).
  eapply member_eq; [intros db; apply by_rows|].
  pose proof (groups_type T U keys 1 _ M F r body B) as H. destruct r as [[|n] m|]; exact H.
Qed.
Lemma graded_group_by_type D g : composable D -> valid D g ->
  (fun db key body => draw_each (group_by keys db key body)) ∈
  Box r (Bag T) ⊸ Public (Public T ⊸ Key) ⊸ Public (Box r (Bag T) ⊸ Graded D g U) ⊸ Graded D g (Vec (length keys) U).
Proof.
  intros C V. apply then_two_public. intros key body _ B. destruct (row_pieces key) as (O & M & F).
  eapply member_eq; [intros db; apply (f_equal draw_each), by_rows|].
  rewrite <- (proj2 (compose_least D C g)). exact (graded_groups_type T U keys 1 _ O M F D g r body C V B).
Qed.

Context (pick : (value s -> value u) -> R * list (value s) -> list (value u)) (l : nat).
Let person (key : value s -> value u) k :=
  person_kept (fun p => filter (fun x => holds (key x = k /\ In k (firstn l (pick key p)))) (snd p)).
Lemma person_pieces key : (forall k p, count (person key k p) <= 1) /\
  (forall k p, p ∈ Tensor Real (Bag T) -> person key k p ∈ Users T) /\
  forall p, finite_sum (fun k => count (person key k p)) keys <= INR l.
Proof.
  split; [intros; apply person_count|]. split; [intros k p []; now apply person_member, filter_member|].
  intros p. apply (Rle_trans _ (count (firstn l (pick key p)))); [|apply le_INR, firstn_le_length].
  apply few_keys; auto. intros k. split; [apply person_count|]. intros Out. unfold person, person_kept.
  replace (filter _ (snd p)) with (@nil (value s)); auto.
  induction (snd p); simpl; auto. now rewrite holds_false by tauto.
Qed.
Lemma group_people_type : group_people pick l keys ∈ Box (times (whole (N.of_nat l)) r) (Users T) ⊸
  Public (Public T ⊸ Key) ⊸ Public (Box r (Users T) ⊸ U) ⊸ Vec (length keys) U.
Proof.
  apply then_two_public. intros key body _ B. destruct (person_pieces key) as (_ & M & F).
  exact (groups_type (Tensor Real (Bag T)) U keys l _ M F r body B).
Qed.
Lemma graded_group_people_type D g : composable D -> valid D g ->
  (fun db key body => draw_each (group_people pick l keys db key body)) ∈ Box r (Users T) ⊸
  Public (Public T ⊸ Key) ⊸ Public (Box r (Users T) ⊸ Graded D g U) ⊸ Graded D (power D g l) (Vec (length keys) U).
Proof.
  intros C V. apply then_two_public. intros key body _ B. destruct (person_pieces key) as (O & M & F).
  exact (graded_groups_type (Tensor Real (Bag T)) U keys l _ O M F D g r body C V B).
Qed.
End GroupBy.

(** * What a type promises of two results at distance [d] *)

Section Promises.
Context {s} (T : type s) (d : R) (mu nu : law (value s)).

Lemma promise_pure e : near ⟦Dist Pure T⟧ d mu nu -> d <= e -> close DP (e, 0) mu nu.
Proof. intros (_ & _ & H) L. now apply Max_into_DP, (close_weaken Max_composable d). Qed.
Lemma promise_sd a : near ⟦Dist Statistical T⟧ d mu nu -> d <= a -> close SD a mu nu.
Proof. intros (_ & _ & H) L. now apply (close_weaken SD_composable d). Qed.
Lemma promise_one D g : near ⟦Graded D g T⟧ d mu nu -> composable D -> valid D g -> d <= 1 -> close D g mu nu.
Proof.
  intros (M & _ & H) C V L. apply (graded_path D g _ d 1) in H as (z & _ & ? & <-); auto. simpl. lra.
Qed.
Lemma promise_dp k e delta : near ⟦Graded DP (e, delta) T⟧ d mu nu -> 0 <= e /\ 0 <= delta -> d <= INR k ->
  close DP (INR k * e, group_delta e delta k) mu nu.
Proof. intros (M & _ & H) V L. apply (DP_group _ _ _ _ _ _ M), (graded_path DP _ _ d); auto using DP_composable. lra. Qed.
Lemma promise_zcdp k rho : near ⟦Graded ZCDP rho T⟧ d mu nu -> 0 <= rho -> d <= INR k -> close ZCDP (INR k ^ 2 * rho) mu nu.
Proof. intros (M & _ & H) V L. apply (ZCDP_group _ _ _ _ _ M), (graded_path ZCDP _ _ d); auto using ZCDP_composable. lra. Qed.
Lemma promise_hd k a : near ⟦Graded HD2 a T⟧ d mu nu -> 0 <= a -> d <= INR k -> close HD2 (INR k ^ 2 * a) mu nu.
Proof. intros (M & _ & H) V L. apply (HD2_group _ _ _ _ _ M), (graded_path HD2 _ _ d); auto using HD2_composable. lra. Qed.
End Promises.
