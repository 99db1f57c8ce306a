(** The definitions are not vacuous: known values, and claims that are false. *)

From Fuzz Require Export Normal.

Lemma law_countable {A} (mu : law A) : is_law mu -> exists lists : nat -> list A, forall x, mu x <> 0 -> exists n, In x (lists n).
Proof.
  intros M. destruct (choice (fun n l => forall x, ~ In x l -> mu x <= exp (- (1 * INR n)))) as [lists L].
  - intros n. destruct (law_tends _ M _ (exp_pos (- (1 * INR n)))) as [l H]. exists (nodup same_dec l). intros x Out.
    specialize (H _ (NoDup_nodup same_dec l) (fun x => proj2 (nodup_In same_dec l x))).
    pose proof (law_at_most _ M _ (NoDup_cons x Out (NoDup_nodup _ l))) as B. simpl in B. lra.
  - exists lists. intros x X. pose proof (law_pos mu x M). destruct (decay 1 2 (mu x)) as [n N]; try lra.
    exists n. apply NNPP. intros Out%L. lra.
Qed.

Lemma certain_apart {A} (x y : A) e d : x <> y -> close DP (e, d) (ret x) (ret y) -> 1 <= d.
Proof.
  intros N (X & Y & H & _). apply DP_excess, (at_most_term _ _ x) in H; auto. unfold ret, excess in H.
  rewrite holds_true, holds_false in H by auto. by_cases; lra.
Qed.
Lemma bag_distance {A} (X : space A) xs d : within (bags X) d [] xs <-> count xs <= d.
Proof.
  split.
  - intros (both & a & b & [-> ->]%Permutation_nil%app_eq_nil & Q%Permutation_length & H).
    unfold count. now rewrite Q, app_nil_r.
  - intros H. exists [], [], xs. now rewrite !app_nil_r.
Qed.
Lemma exact_count_leaks n m e d : 0 <= e -> 0 <= d -> d < 1 ->
  ~ (fun db => ret (count db)) ∈ Box (Ratio n m) (Bag Real) ⊸ Dist Pure Real /\
  ~ (fun db => ret (count db)) ∈ Bag Real ⊸ Graded DP (e, d) Real.
Proof.
  intros E D L. assert (N : near ⟦Bag Real⟧ 1 [] [0]) by (repeat split; try apply bag_distance; simpl; auto).
  assert (Ne : count (@nil R) <> count [0]) by (unfold count; simpl; lra). split; intros F.
  - apply (moves _ _ _ _ _ _ _ _ F Rle_0_1) in N. eapply promise_pure, certain_apart in N; eauto. lra.
  - apply (proj2 F 1 _ _ Rle_0_1) in N. enough (1 <= d) by lra. apply (certain_apart _ _ e d Ne).
    apply (graded_one DP _ reals); [apply DP_composable|now split|]. split; [|split]; auto; now apply ret_on.
Qed.
Lemma doubling_sensitivity n m : (fun x => 2 * x) ∈ Box (Ratio n m) Real ⊸ Real <-> 2 <= quotient n m.
Proof.
  split; intros H; [|apply (times_real _ 2); auto; simpl; by_cases; lra].
  destruct (moves Real Real _ n m 1 0 1 H) as (_ & _ & W); auto; [repeat split|]; simpl in *; by_cases; lra.
Qed.
Lemma zero_times_infinity d : ~ within ⟦Box (whole 0) Bool⟧ d true false.
Proof. intros (e & _ & _ & H). discriminate H. Qed.

Section Coins.
Let mu := coin (3 / 4).
Let nu := coin (1 / 4).
Ltac terms := unfold mu, nu, coin; replace (1 - 3 / 4) with (1 / 4) by lra; replace (1 - 1 / 4) with (3 / 4) by lra.

Lemma coins_Max e : bounded Max e mu nu <-> 3 <= exp e.
Proof. split; [intros H; specialize (H true)|intros H []]; simpl in *; lra. Qed.
Lemma coins_SD d : bounded SD d mu nu <-> 1 / 2 <= d.
Proof. simpl. rewrite bool_at_most by (intros; by_cases; lra). terms. by_cases; lra. Qed.
Lemma coins_DP d : bounded DP (ln 2, d) mu nu <-> 1 / 4 <= d.
Proof.
  rewrite DP_excess, bool_at_most, exp_ln; try apply coin_law; try lra; [|intros; apply Rmax_l].
  unfold excess. terms. by_cases; lra.
Qed.
Lemma coins_KL a : bounded KL a mu nu <-> ln 3 / 2 <= a.
Proof.
  simpl. rewrite bool_at_most.
  - terms. rewrite !(ln_ratio (_ / 4)), !ln_ratio, ln_1 by lra. split; [lra|]. split; [intros []|]; lra.
  - intros b. assert (C : chances True (mu b) (nu b)) by (destruct b; repeat split; simpl; lra).
    apply (kl_tangent 0) in C. rewrite exp_0 in C. unfold kl in C. lra.
Qed.
Lemma coins_Chi2 a : bounded Chi2 a mu nu <-> 4 / 3 <= a.
Proof.
  simpl. rewrite bool_at_most; [|intros []]; terms; try lra. split; [lra|]. split; [intros []|]; lra.
Qed.
Lemma coins_HD2 a : bounded HD2 a mu nu <-> 1 - sqrt (3 / 16) * 2 <= a.
Proof.
  change (sum_at_most (fun b => hellinger (mu b) (nu b)) a <-> 1 - sqrt (3 / 16) * 2 <= a).
  rewrite bool_at_most by auto using hellinger_pos. terms. rewrite !hellinger_expand, <- !sqrt_mult by lra.
  replace (3 / 4 * (1 / 4)) with (3 / 16) by lra. replace (1 / 4 * (3 / 4)) with (3 / 16); lra.
Qed.
Lemma coins_ZCDP rho : bounded ZCDP rho mu nu -> 7 / 3 <= exp (2 * rho).
Proof.
  intros [_ H]%ZCDP_renyi. specialize (H 1 Rlt_0_1). replace (1 * (1 + 1) * rho) with (2 * rho) in H by lra.
  apply (tends_at_most _ _ _ (bool_tends _)) in H. revert H. terms. unfold renyi. rewrite !Rmult_1_l, !exp_ln; lra.
Qed.
End Coins.

(** The counts 0 and 1 alone put rates 0 and 1 more than 1/2 apart. *)
Lemma poisson_not_half : ~ poisson ∈ Ceil 1 ⊸ Graded HD2 ((1 / 2) ^ 2) Int.
Proof.
  intros [M W]. assert (C : close HD2 ((1 / 2) ^ 2) (poisson 0) (poisson 1)).
  { apply (graded_one HD2 _ integers); [apply HD2_composable|unfold valid; simpl; lra|].
    split; [|split]; try now apply M. apply (W 1 0 1); auto. repeat split. exists 1%nat. simpl. by_cases; lra. }
  assert (At : forall x n, 0 <= x <= 1 -> poisson x (INR n) = poisson_term x n).
  { intros x n X. unfold poisson. replace (clip 0 (10 ^ 15) x) with x by (unfold clip; by_cases; lra).
    apply (image_at INR (poisson_term x)); [apply poisson_law; lra|intros k; apply INR_eq]. }
  destruct C as (_ & _ & C & _). assert (N : NoDup [INR 0; INR 1]) by (repeat constructor; simpl; lra).
  apply C in N. cbn [finite_sum fold_right] in N. rewrite !At in N by lra.
  assert (U : 1 + - 1 / 2 < exp (- 1 / 2)) by (apply exp_ineq1; lra).
  replace (poisson_term 0 0) with 1 in N by (unfold poisson_term; rewrite Ropp_0, exp_0; simpl; lra).
  replace (poisson_term 0 1) with 0 in N by (unfold poisson_term; simpl; lra).
  assert (E : exp (- (1)) = exp (- 1 / 2) * exp (- 1 / 2)) by (rewrite <- exp_plus; f_equal; lra).
  replace (poisson_term 1 0) with (exp (- (1))) in N by (unfold poisson_term; simpl; lra).
  replace (poisson_term 1 1) with (exp (- (1))) in N by (unfold poisson_term; simpl; lra).
  rewrite E, sqrt_square, sqrt_0, sqrt_1 in N by lra. nra.
Qed.
