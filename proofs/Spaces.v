(** Every type is a metric space, and a stepped one is a path metric space. *)

From Fuzz Require Export Conversions.

(** * Sensitivities as real numbers *)

Lemma denominator_pos d : 0 < IZR (Zpos d).
Proof. now apply IZR_lt. Qed.
Lemma quotient_pos n d : 0 <= quotient n d.
Proof. apply Rmult_le_pos; [apply IZR_le; lia|apply Rlt_le, Rinv_0_lt_compat, denominator_pos]. Qed.
Lemma quotient_whole n : quotient n 1 = INR (N.to_nat n).
Proof. unfold quotient. rewrite INR_IZR_INZ, N_nat_Z. lra. Qed.
Lemma quotient_plus a b c d : quotient (a * Npos d + c * Npos b) (b * d) = quotient a b + quotient c d.
Proof.
  unfold quotient. pose proof (denominator_pos b). pose proof (denominator_pos d).
  rewrite N2Z.inj_add, !N2Z.inj_mul, Pos2Z.inj_mul, plus_IZR, !mult_IZR. simpl Z.of_N. field. lra.
Qed.
Lemma quotient_times a b c d : quotient (a * c) (b * d) = quotient a b * quotient c d.
Proof.
  unfold quotient. pose proof (denominator_pos b). pose proof (denominator_pos d).
  rewrite N2Z.inj_mul, Pos2Z.inj_mul, !mult_IZR. field. lra.
Qed.
Lemma quotient_le a b c d : at_most (Ratio a b) (Ratio c d) = true -> quotient a b <= quotient c d.
Proof.
  intros L%N.leb_le%N2Z.inj_le%IZR_le. rewrite !N2Z.inj_mul, !mult_IZR in L. simpl Z.of_N in L.
  pose proof (denominator_pos b). pose proof (denominator_pos d).
  apply (Rmult_le_reg_r (IZR (Zpos b) * IZR (Zpos d))); [nra|].
  refine (Rle_trans _ _ _ (Req_le _ _ _) (Rle_trans _ _ _ L (Req_le _ _ _))); unfold quotient; field; lra.
Qed.
Lemma at_most_refl r : at_most r r = true.
Proof. destruct r; simpl; auto using N.leb_refl. Qed.
Lemma at_most_larger r s : at_most r (larger r s) = true /\ at_most s (larger r s) = true.
Proof.
  unfold larger. destruct (at_most r s) eqn:E; split; auto using at_most_refl.
  destruct r, s; try easy. apply N.leb_le. apply N.leb_gt in E. lia.
Qed.
Lemma at_most_round_up r : at_most r (round_up r) = true.
Proof.
  destruct r as [a b|]; auto. apply N.leb_le.
  pose proof (N.mul_succ_div_gt (a + Npos b - 1) (Npos b)). lia.
Qed.

(** * Metric spaces *)

Lemma added_intro (P Q : R -> Prop) a b d : P a -> Q b -> 0 <= a -> 0 <= b -> a + b <= d -> added P Q d.
Proof. exists a, b. auto. Qed.

Section Metric.
Context {A} {X : space A} (M : is_metric X).
Lemma weaken d e x y : within X d x y -> member X x -> member X y -> 0 <= d <= e -> within X e x y.
Proof. intros. now apply (within_weaken X M d). Qed.
Lemma itself d x : member X x -> 0 <= d -> within X d x x.
Proof. intros. apply (weaken 0); auto using within_refl. lra. Qed.
Lemma reverse d x y : within X d x y -> member X x -> member X y -> 0 <= d -> within X d y x.
Proof. intros. now apply (within_sym X M). Qed.
Lemma triangle d e c x y z : within X d x y -> within X e y z ->
  member X x -> member X y -> member X z -> 0 <= d -> 0 <= e -> d + e <= c -> within X c x z.
Proof. intros. apply (weaken (d + e)); auto; [|lra]. now apply (within_trans X M d e x y). Qed.
End Metric.

Ltac unpack := repeat match goal with
  | H : _ /\ _ |- _ => destruct H | H : exists _, _ |- _ => destruct H | H : added _ _ _ |- _ => destruct H end.
Ltac metric_laws := split; unfold near; simpl; intros; unpack.

Lemma discrete_metric A : is_metric (discrete A).
Proof. metric_laws; congruence. Qed.
Lemma reals_metric : is_metric reals.
Proof. metric_laws; by_cases; lra. Qed.
Lemma integers_metric : is_metric integers.
Proof. metric_laws; by_cases; lra. Qed.
Lemma rounded_metric w : is_metric (rounded_reals w).
Proof.
  split; unfold near; simpl.
  - exists O. simpl. by_cases; lra.
  - intros d e x y ? (_ & _ & n & ?). exists n. lra.
  - intros d x y ? (_ & _ & n & ?). exists n. by_cases; lra.
  - intros d e x y z ? ? (_ & _ & n & ?) (_ & _ & m & ?). exists (n + m)%nat. rewrite plus_INR. by_cases; lra.
Qed.
Lemma scaled_metric {A} r (X : space A) : is_metric X -> is_metric (scaled r X).
Proof.
  intros M. destruct r as [n m|]; [|metric_laws; congruence]. split; unfold near; simpl.
  - exists 0. repeat split; try lra. now apply M.
  - intros d e x y ? (_ & _ & a & ? & ? & ?). exists a. repeat split; auto; lra.
  - intros d x y ? (? & ? & a & ? & ? & ?). exists a. auto using (reverse M).
  - intros d e x y z ? ? (? & ? & a & ? & ? & ?) (_ & ? & b & ? & ? & ?). exists (a + b).
    repeat split; try lra. now apply (within_trans X M a b x y).
Qed.

Section Pairs.
Context {A B} (X : space A) (Y : space B) (M : is_metric X) (N : is_metric Y).
Lemma tensor_metric : is_metric (tensor X Y).
Proof.
  split; unfold near; simpl.
  - intros p []. apply (added_intro _ _ 0 0); auto using within_refl; lra.
  - intros d e p q ? (_ & _ & a & b & ?). unpack. apply (added_intro _ _ a b); auto; lra.
  - intros d p q ? (? & ? & a & b & ?). unpack. apply (added_intro _ _ a b); auto using (reverse M), (reverse N).
  - intros d e p q r ? ? (? & ? & a & b & ?) (_ & ? & a' & b' & ?). unpack.
    apply (added_intro _ _ (a + a') (b + b')); try lra;
      [now apply (within_trans X M _ _ _ (fst q))|now apply (within_trans Y N _ _ _ (snd q))].
Qed.
Lemma product_metric : is_metric (product X Y).
Proof.
  metric_laws; split; auto using within_refl, (reverse M), (reverse N).
  - now apply (weaken M d).
  - now apply (weaken N d).
  - now apply (within_trans X M _ _ _ (fst y)).
  - now apply (within_trans Y N _ _ _ (snd y)).
Qed.
Lemma coproduct_metric : is_metric (coproduct X Y).
Proof.
  split; unfold near; simpl.
  - intros []; auto using within_refl.
  - intros d e [] [] ? H; try tauto; [now apply (within_weaken X M d)|now apply (within_weaken Y N d)].
  - intros d [] [] ? H; try tauto; [now apply M|now apply N].
  - intros d e [] [y|y] [] ? ? H J; try tauto;
      [now apply (within_trans X M _ _ _ y)|now apply (within_trans Y N _ _ _ y)].
Qed.
Lemma functions_metric : is_metric (functions X Y).
Proof.
  metric_laws; auto using within_refl, (reverse N).
  - apply (weaken N d); auto.
  - apply (triangle N d e _ _ (y x0)); auto; lra.
Qed.
End Pairs.

(** Two ways to take rows from one bag share all but the rows that the other takes. *)
Lemma common_part {A} (a b c d : list A) : Permutation (a ++ b) (c ++ d) -> exists both u v,
  Permutation b (u ++ both) /\ Permutation d (v ++ both) /\ (length u <= length c /\ length v <= length a)%nat.
Proof.
  revert c d. induction a as [|x a IH]; simpl; intros c d P.
  - exists d, c, []. auto.
  - assert (I : In x (c ++ d)) by (rewrite <- P; now left).
    apply in_app_or in I as [(l & r & ->)%in_split|(l & r & ->)%in_split]; rewrite <- Permutation_middle in P.
    + apply Permutation_cons_inv in P. destruct (IH _ _ P) as (both & u & v & ? & ? & L).
      exists both, u, v. rewrite app_length in *. simpl. repeat split; auto; lia.
    + apply Permutation_cons_app_inv in P. destruct (IH _ _ P) as (both & u & v & ? & ? & L).
      exists both, u, (x :: v). rewrite <- Permutation_middle. simpl. repeat split; auto; lia.
Qed.
Lemma bags_metric {A} (X : space A) : is_metric (bags X).
Proof.
  split; unfold near; simpl.
  - intros x _. exists x, [], []. simpl. auto using Rle_refl.
  - intros d e x y ? (_ & _ & both & a & b & ? & ? & ?). exists both, a, b. repeat split; auto; lra.
  - intros d x y ? (_ & _ & both & a & b & ? & ? & ?). exists both, b, a. now rewrite Nat.add_comm.
  - intros d e x y z _ _ (_ & _ & p & a & b & Px & Py & D) (_ & _ & q & c & f & Qy & Qz & E).
    rewrite Py in Qy. destruct (common_part _ _ _ _ Qy) as (both & u & v & P & Q & U%le_INR & V%le_INR).
    exists both, (a ++ u), (f ++ v). rewrite <- !app_assoc, <- P, <- Q, !app_length. rewrite !plus_INR in *.
    repeat split; auto; lra.
Qed.

(** * Stepped spaces: distances are whole, and a step can be taken toward any point. *)

Record is_stepped {A} (X : space A) : Prop := {
  round_down : forall d n x y, 0 <= d < INR n + 1 -> near X d x y -> within X (INR n) x y;
  first_step : forall n x y, near X (INR n + 1) x y ->
    exists z, member X z /\ within X 1 x z /\ within X (INR n) z y }.

Lemma floor_exists d : 0 <= d -> exists n, INR n <= d < INR n + 1.
Proof.
  intros D. destruct (archimed d) as [U L]. assert (0 < up d)%Z by (apply lt_IZR; lra).
  exists (Z.to_nat (up d - 1)). rewrite INR_IZR_INZ, Z2Nat.id, minus_IZR by lia. lra.
Qed.
Lemma whole_le n m : INR n < INR m + 1 -> INR n <= INR m.
Proof. rewrite <- S_INR. intros H%INR_lt. apply le_INR. lia. Qed.
Lemma whole_steps {A} (X : space A) d x y : is_stepped X -> 0 <= d -> near X d x y ->
  exists n, INR n <= d /\ within X (INR n) x y.
Proof. intros S D N. destruct (floor_exists d D) as (n & ? & ?). exists n. eauto using round_down. Qed.
#[export] Hint Resolve pos_INR Rle_refl Rle_0_1 quotient_pos : core.

Lemma discrete_stepped A : is_stepped (discrete A).
Proof. metric_laws; eauto. Qed.
Lemma integers_stepped : is_stepped integers.
Proof.
  split; unfold near; simpl.
  - intros d n x y D ([a ->] & [b ->] & H). rewrite INR_IZR_INZ, <- minus_IZR, <- abs_IZR in *.
    apply IZR_le, Z.lt_succ_r, lt_IZR. rewrite succ_IZR. lra.
  - intros n x y ([a ->] & [b ->] & H). pose proof (pos_INR n).
    destruct (Z.lt_total a b) as [L|[->|L]]; [exists (IZR (a + 1))|exists (IZR b)|exists (IZR (a - 1))];
      (split; [eexists; reflexivity|]); try apply Zlt_le_succ, IZR_le in L;
      rewrite ?succ_IZR, ?plus_IZR, ?minus_IZR in *; by_cases; lra.
Qed.
Lemma rounded_stepped w : is_stepped (rounded_reals w).
Proof.
  split; unfold near; simpl.
  - intros d n x y D (_ & _ & m & ? & ?). exists m. split; auto. apply whole_le. lra.
  - intros n x y (_ & _ & [|m] & L & W).
    + exists x. split; [auto|split; exists O]; simpl in *; split; auto; try apply (pos_INR n); by_cases; lra.
    + rewrite S_INR in *. pose proof (pos_INR m). exists (Rmax (x - w) (Rmin (x + w) y)).
      assert (0 <= w) by (pose proof (Rabs_pos (x - y)); nra). assert (0 <= INR m * w) by nra.
      split; [auto|split; [exists 1%nat; simpl|exists m]]; by_cases; lra.
Qed.

Section SteppedPairs.
Context {A B} (X : space A) (Y : space B) (M : is_metric X) (N : is_metric Y).
Context (S : is_stepped X) (T : is_stepped Y).
Lemma tensor_whole d p q : near (tensor X Y) d p q ->
  exists n m, INR n + INR m <= d /\ within X (INR n) (fst p) (fst q) /\ within Y (INR m) (snd p) (snd q).
Proof.
  intros ([] & [] & a & b & ? & ? & ? & ? & ?).
  destruct (whole_steps X a (fst p) (fst q)) as (n & ? & ?), (whole_steps Y b (snd p) (snd q)) as (m & ? & ?);
    try easy. exists n, m. repeat split; auto; lra.
Qed.
Lemma tensor_stepped : is_stepped (tensor X Y).
Proof.
  split.
  - intros d k p q D (n & m & ? & ? & ?)%tensor_whole. apply (added_intro _ _ (INR n) (INR m)); auto.
    rewrite <- plus_INR in *. apply whole_le. lra.
  - intros k p q H. destruct (tensor_whole _ _ _ H) as (n & m & L & F & G). destruct H as ([] & [] & _).
    pose proof (pos_INR k). destruct n as [|n]; [destruct m as [|m]|]; rewrite ?S_INR in *; simpl INR in *.
    + exists p. split; [now split|]. split; apply (added_intro _ _ 0 0); auto using within_refl; lra.
    + destruct (first_step Y T m (snd p) (snd q)) as (z & ? & ? & ?); [easy|]. exists (fst p, z).
      split; [now split|]. split; [apply (added_intro _ _ 0 1)|apply (added_intro _ _ 0 (INR m))];
        auto using within_refl; lra.
    + destruct (first_step X S n (fst p) (fst q)) as (z & ? & ? & ?); [easy|]. exists (z, snd p).
      split; [now split|]. split; [apply (added_intro _ _ 1 0)|apply (added_intro _ _ (INR n) (INR m))];
        auto using within_refl; lra.
Qed.
Lemma product_stepped : is_stepped (product X Y).
Proof.
  split.
  - intros d n p q D ([] & [] & []). split; now apply round_down with d.
  - intros n p q ([] & [] & []).
    destruct (first_step X S n (fst p) (fst q)) as (x & ? & ? & ?),
      (first_step Y T n (snd p) (snd q)) as (y & ? & ? & ?); try easy. now exists (x, y).
Qed.
Lemma coproduct_stepped : is_stepped (coproduct X Y).
Proof.
  split.
  - intros d n [] [] D H; try apply H; simpl; now apply round_down with d.
  - intros n [x|x] [y|y] H; try (exfalso; apply H).
    + destruct (first_step X S n x y H) as (z & ?). now exists (inl z).
    + destruct (first_step Y T n x y H) as (z & ?). now exists (inr z).
Qed.
End SteppedPairs.

Lemma bags_stepped {A} (X : space A) : is_stepped (bags X).
Proof.
  split; unfold near; simpl.
  - intros d n x y D (_ & _ & both & a & b & ? & ? & ?). exists both, a, b. repeat split; auto. apply whole_le. lra.
  - intros n xs ys (Mx & My & both & a & b & P & Q & L). rewrite <- S_INR in L. apply INR_le in L.
    destruct a as [|x a]; [destruct b as [|y b]|]; simpl in *.
    + exists xs. split; auto. split; exists both, [], []; simpl; auto.
    + exists (y :: both). rewrite P in Mx. rewrite Q in My. inversion My. split; [auto|split].
      * exists both, [], [y]. simpl. auto.
      * exists (y :: both), [], b. repeat split; auto; [now rewrite <- Permutation_middle|]. apply le_INR. simpl. lia.
    + exists (a ++ both). rewrite P in Mx. inversion Mx. split; [auto|split].
      * exists (a ++ both), [x], []. simpl. auto.
      * exists both, a, b. repeat split; auto. apply le_INR. lia.
Qed.

(** * Vectors, which are pairs of a first entry and the rest *)

Section Copy.
Context {A B} (X : space A) (Y : space B) (f : A -> B).
Context (Members : forall y, member Y y <-> exists x, member X x /\ y = f x).
Context (Distances : forall d x x', within Y d (f x) (f x') <-> within X d x x').
Ltac back := repeat match goal with H : member Y _ |- _ => apply Members in H as (? & ? & ->) end;
  rewrite ?Distances in *.
Lemma copy_metric : is_metric X -> is_metric Y.
Proof.
  intros M. split; unfold near; intros; unpack.
  - back. now apply M.
  - back. now apply (weaken M d).
  - back. now apply (reverse M).
  - match goal with H : member Y y, J : member Y y |- _ => clear J end. back.
    eapply (triangle M); eauto.
Qed.
Lemma copy_stepped : is_stepped X -> is_stepped Y.
Proof.
  intros S. split.
  - intros d n x y D (? & ? & ?). back. now apply round_down with d.
  - intros n x y ((a & ? & ->)%Members & (b & ? & ->)%Members & W%Distances).
    destruct (first_step X S n a b) as (z & ? & ? & ?); [easy|]. exists (f z). rewrite !Distances, Members. eauto.
Qed.
End Copy.

Lemma empty_members {A} (X : space A) v : member (vectors 0 X) v <-> exists u : unit, True /\ v = [].
Proof. split; [intros [L%length_zero_iff_nil _]; now exists tt|intros (_ & _ & ->); split; auto]. Qed.
Lemma cons_members {A} (X : space A) n v : member (vectors (S n) X) v <->
  exists p, member (tensor X (vectors n X)) p /\ v = fst p :: snd p.
Proof.
  split.
  - intros [L F]. destruct F as [|x v]; [easy|]. exists (x, v). simpl in *. auto.
  - intros ([x w] & (? & ? & ?) & ->). simpl in *. auto.
Qed.
Lemma Forall2_cons_iff {A} (P : A -> A -> Prop) x y v w : Forall2 P (x :: v) (y :: w) <-> P x y /\ Forall2 P v w.
Proof. split; [now inversion 1|now constructor]. Qed.

Definition sound {A} (whole : bool) (X : space A) := is_metric X /\ (whole = true -> is_stepped X).
Lemma copy_sound {A B} b (X : space A) (Y : space B) f :
  (forall y, member Y y <-> exists x, member X x /\ y = f x) ->
  (forall d x x', within Y d (f x) (f x') <-> within X d x x') -> sound b X -> sound b Y.
Proof. intros ? ? []. split; eauto using copy_metric, copy_stepped. Qed.
Lemma discrete_sound A b : sound b (discrete A).
Proof. split; auto using discrete_metric, discrete_stepped. Qed.
Lemma vectors_sound {A} b (X : space A) n : sound b X -> sound b (vectors n X).
Proof.
  intros [M S]. induction n as [|n [N T]].
  - apply (copy_sound b (discrete unit) _ (fun _ => [])); [apply empty_members| |apply discrete_sound]. now intros d [] [].
  - apply (copy_sound b _ _ _ (cons_members X n)); [reflexivity|]. split; auto using tensor_metric, tensor_stepped.
Qed.
Lemma max_vectors_sound {A} b (X : space A) n : sound b X -> sound b (max_vectors n X).
Proof.
  intros [M S]. induction n as [|n [N T]].
  - apply (copy_sound b (discrete unit) _ (fun _ => [])); [apply (empty_members X)| |apply discrete_sound].
    intros d [] []. simpl. split; auto.
  - apply (copy_sound b (product X (max_vectors n X)) (max_vectors _ X) _ (cons_members X n)).
    + intros. apply Forall2_cons_iff.
    + split; auto using product_metric, product_stepped.
Qed.

(** * Laws *)

Lemma laws_metric {A} k (X : space A) : is_metric (laws k X).
Proof.
  destruct k; metric_laws; try congruence; auto using close_sym; eauto using Max_trans, SD_trans.
  - apply (close_refl Max_composable); [apply Rle_refl|apply H].
  - now apply (close_weaken Max_composable d).
  - apply (close_refl SD_composable); [apply Rle_refl|apply H].
  - now apply (close_weaken SD_composable d).
Qed.
Lemma graded_metric {A} D g (X : space A) : is_metric (graded_laws D g X).
Proof.
  split; unfold near; simpl.
  - exists O. simpl. auto.
  - intros d e x y ? (_ & _ & n & ? & ?). exists n. split; auto; lra.
  - intros d x y ? (? & _ & n & ? & ?). exists n. split; auto. apply path_sym; auto using close_sym.
  - intros d e x y z _ _ (_ & _ & n & ? & ?) (_ & _ & m & ? & ?). exists (n + m)%nat.
    rewrite plus_INR. split; [lra|eauto using path_app].
Qed.
Lemma graded_stepped {A} D g (X : space A) : is_stepped (graded_laws D g X).
Proof.
  split; unfold near; simpl.
  - intros d n x y ? (_ & _ & m & ? & ?). exists m. split; auto. apply whole_le. lra.
  - intros n x y (? & _ & [|m] & L & H').
    + exists x. split; auto. split; exists O; simpl; auto.
    + destruct H' as (z & ? & ? & ?). rewrite S_INR in L. exists z. split; auto.
      split; [exists 1%nat; simpl; eauto 6|exists m; split; auto; lra].
Qed.

Lemma types_sound {s} (T : type s) : sound (stepped T) ⟦T⟧.
Proof.
  induction T; simpl; auto using discrete_sound, vectors_sound, max_vectors_sound;
    unfold sound in *; unpack; rewrite ?Bool.andb_true_iff; (split; [|try easy; intros; unpack]);
    auto using reals_metric, integers_metric, integers_stepped, rounded_metric, rounded_stepped,
      scaled_metric, tensor_metric, tensor_stepped, product_metric, product_stepped, coproduct_metric,
      coproduct_stepped, functions_metric, bags_metric, bags_stepped, laws_metric, graded_metric, graded_stepped.
  - apply laws_metric.
  - apply graded_metric.
  - apply graded_stepped.
Qed.
Definition metric {s} (T : type s) : is_metric ⟦T⟧ := proj1 (types_sound T).
Definition steps {s} (T : type s) : stepped T = true -> is_stepped ⟦T⟧ := proj2 (types_sound T).

(** What sends neighbours to neighbours is non-expansive from a stepped space. *)
Lemma step_by_step {A B} (X : space A) (Y : space B) c (f : A -> B) : is_stepped X -> is_metric Y -> 0 <= c ->
  (forall x, member X x -> member Y (f x)) ->
  (forall x y, near X 0 x y -> within Y 0 (f x) (f y)) -> (forall x y, near X 1 x y -> within Y c (f x) (f y)) ->
  forall d x y, 0 <= d -> near X d x y -> within Y (c * d) (f x) (f y).
Proof.
  intros S M C F Zero One d x y D H. destruct (whole_steps X d x y S D H) as (n & L & W).
  destruct H as (Mx & My & _). pose proof (pos_INR n). apply (weaken M (c * INR n)); auto; [|nra].
  clear L H. revert x Mx W. induction n; intros x Mx W; [simpl; rewrite Rmult_0_r; now apply Zero|].
  rewrite S_INR in *. destruct (first_step X S n x y) as (z & ? & ? & ?); [easy|]. pose proof (pos_INR n).
  apply (triangle M c (c * INR n) _ _ (f z)); auto; try nra. now apply One.
Qed.
