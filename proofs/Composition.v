(** Each divergence is composable.

    All but max divergence are sums of a convex, homogeneous function of the two chances. One
    argument, by supporting lines, bounds such a sum after a [bind] by the sum over joint outcomes. *)

From Fuzz Require Export Sums.

Lemma exp_le x y : x <= y -> exp x <= exp y.
Proof. intros [H| ->]; [now apply Rlt_le, exp_increasing|lra]. Qed.
Lemma exp_tangent t u : exp t * (1 + (u - t)) <= exp u.
Proof.
  replace (exp u) with (exp t * exp (u - t)) by (rewrite <- exp_plus; f_equal; lra).
  apply Rmult_le_compat_l; [apply Rlt_le, exp_pos|apply exp_ineq1_le].
Qed.
Lemma exp_log_ratio p q : 0 < p -> 0 < q -> p = q * exp (ln (p / q)).
Proof. intros. rewrite exp_ln by now apply Rdiv_lt_0_compat. field. lra. Qed.
Lemma ln_ratio_mult p q k k' : 0 < p -> 0 < q -> 0 < k -> 0 < k' ->
  ln (p * k / (q * k')) = ln (p / q) + ln (k / k').
Proof. intros. rewrite <- ln_mult by now apply Rdiv_lt_0_compat. f_equal. field. lra. Qed.

(** Two chances. If [strict], the first is 0 where the second is. *)
Definition chances (strict : Prop) p q := 0 <= p /\ 0 <= q /\ (strict -> q = 0 -> p = 0).
Definition supported strict (phi : R -> R -> R) := forall a b, chances strict a b ->
  exists u v, phi a b <= u * a + v * b /\
    forall p q, chances strict p q -> (a = 0 -> p = 0) -> (b = 0 -> q = 0) -> u * p + v * q <= phi p q.

Lemma chances_cases p q : chances True p q -> p = 0 /\ 0 <= q \/ 0 < p /\ 0 < q.
Proof. intros (P & Q & Z). specialize (Z I). destruct (Req_dec q 0); [specialize (Z H)|]; lra. Qed.
Lemma chances_mult strict p q k k' :
  chances strict p q -> chances strict k k' -> chances strict (p * k) (q * k').
Proof.
  intros (? & ? & Z) (? & ? & Z'). repeat split; try nra.
  intros S [E|E]%Rmult_integral; [rewrite Z|rewrite Z']; auto; lra.
Qed.
Lemma chances_at {A} (strict : Prop) (mu nu : law A) x :
  is_law mu -> is_law nu -> (strict -> dominated mu nu) -> chances strict (mu x) (nu x).
Proof. intros M N D. repeat split; try now apply law_pos. intros S. now apply D. Qed.

Section Bind.
Context {A B : Type} (mu nu : law A) (k k' : A -> law B).
Context (M : is_law mu) (N : is_law nu) (K : forall x, is_law (k x)) (K' : forall x, is_law (k' x)).

Lemma bind_dominated :
  dominated mu nu -> (forall x, dominated (k x) (k' x)) -> dominated (bind mu k) (bind nu k').
Proof.
  intros D E y Z. apply bind_zero. intros x. pose proof (bind_term nu k' N K' x y).
  apply (chances_mult True (mu x) (nu x) (k x y) (k' x y)); try apply chances_at; auto. lra.
Qed.

Lemma bind_at_most (strict : Prop) phi psi c : supported strict phi ->
  (strict -> dominated mu nu /\ forall x, dominated (k x) (k' x)) ->
  (forall x, sum_at_most (fun y => phi (mu x * k x y) (nu x * k' x y)) (psi x)) ->
  sum_at_most psi c -> sum_at_most (fun y => phi (bind mu k y) (bind nu k' y)) c.
Proof.
  intros S D J C l L.
  assert (H : exists f s, tends f s /\ finite_sum (fun y => phi (bind mu k y) (bind nu k' y)) l <= s /\
    forall x, f x <= finite_sum (fun y => phi (mu x * k x y) (nu x * k' x y)) l).
  { clear L. induction l as [|y l (f & s & F & Hs & Hf)].
    - exists (fun _ => 0), 0. simpl. repeat split; auto using tends_zero, Rle_refl.
    - destruct (S (bind mu k y) (bind nu k' y)) as (u & v & Top & Low).
      { apply chances_at; try now apply bind_law. intros []%D. now apply bind_dominated. }
      exists (fun x => u * (mu x * k x y) + v * (nu x * k' x y) + f x),
        (u * bind mu k y + v * bind nu k' y + s). simpl. split; [|split; [lra|]].
      + repeat apply tends_plus; auto; now apply tends_scale, bind_tends.
      + intros x. apply Rplus_le_compat; auto.
        pose proof (bind_term mu k M K x y). pose proof (bind_term nu k' N K' x y). apply Low; try lra.
        apply chances_mult; apply chances_at; auto; now intros []%D. }
  destruct H as (f & s & F & Hs & Hf). apply (Rle_trans _ _ _ Hs), (tends_at_most f _ _ F).
  apply (at_most_le _ _ _ _ C); [|lra]. intros x. eapply Rle_trans; [apply Hf|now apply J].
Qed.

(** A chain rule: [phi] of a product, in terms of [first] and [second] of its factors. *)
Lemma chain_rule (strict : Prop) phi first second g h a b c t : supported strict phi ->
  (forall p q, chances strict p q -> 0 <= phi p q /\ 0 <= first p q /\ 0 <= second p q) ->
  (strict -> dominated mu nu /\ forall x, dominated (k x) (k' x)) ->
  sum_at_most (fun x => first (mu x) (nu x)) g ->
  (forall x, sum_at_most (fun y => second (k x y) (k' x y)) h) ->
  (forall p q, chances strict p q -> exists u v w, 0 <= u /\
     u * h + v + w <= a * first p q + b * p + c * q /\
     forall r s, chances strict r s -> phi (p * r) (q * s) <= u * second r s + v * r + w * s) ->
  0 <= a -> a * g + b + c <= t -> sum_at_most (fun y => phi (bind mu k y) (bind nu k' y)) t.
Proof.
  intros S P D G H Chain ? ?.
  assert (X : forall x, chances strict (mu x) (nu x)) by (intros; apply chances_at; auto; now intros []%D).
  assert (Y : forall x y, chances strict (k x y) (k' x y))
    by (intros; apply chances_at; auto; now intros []%D).
  set (psi x := a * first (mu x) (nu x) + b * mu x + c * nu x).
  assert (J : forall x, sum_at_most (fun y => phi (mu x * k x y) (nu x * k' x y)) (psi x)).
  { intros x. destruct (Chain _ _ (X x)) as (u & v & w & ? & ? & Each).
    apply (at_most_affine u v w _ _ _ _ _ _ (K x) (K' x) (H x)); auto; intros y; [now apply P|].
    split; auto. now apply P, chances_mult. }
  apply (bind_at_most strict phi psi); auto.
  apply (at_most_affine a b c _ _ _ _ _ _ M N G); auto; intros x; [now apply P|].
  split; [apply (at_most_pos _ _ (J x))|apply Rle_refl].
Qed.
End Bind.

Lemma Max_composable : composable Max.
Proof.
  split; unfold valid; simpl; intros; try lra.
  - rewrite exp_0. lra.
  - pose proof (exp_le _ _ H1). pose proof (law_pos nu x H0). specialize (H2 x). nra.
  - apply (tends_le _ _ _ _ (bind_tends mu k H1 H3 x) (tends_scale _ _ _ (bind_tends nu k' H2 H4 x))).
    intros y. rewrite exp_plus.
    replace (_ * _ * _) with (exp g * nu y * (exp h * k' y x)) by ring.
    apply Rmult_le_compat; auto; now apply law_pos.
Qed.

Lemma SD_composable : composable SD.
Proof.
  split; unfold valid; simpl; intros; try lra.
  - apply at_most_zero; intros; by_cases; lra.
  - eauto using at_most_le, Rle_refl.
  - pose (phi p q := Rabs (p - q) / 2).
    apply (chain_rule mu nu k k' H1 H2 H3 H4 False phi phi phi g h 1 h 0); auto; try lra; unfold phi.
    + intros a b _. destruct (Rle_dec a b); [exists (-1 / 2), (1 / 2)|exists (1 / 2), (-1 / 2)];
        split; intros; by_cases; lra.
    + intros. by_cases; lra.
    + intros p q (P & Q & _). exists p, 0, (Rabs (p - q) / 2). repeat split; try lra.
      intros r s (? & ? & _). by_cases; nra.
Qed.

(** (ε, δ) bounds a sum too: that of the excess of one chance over e^ε times the other. *)
Definition excess c p q := Rmax 0 (p - c * q).
Lemma excess_supported c : supported False (excess c).
Proof.
  intros a b _. unfold excess. destruct (Rle_dec a (c * b)); [exists 0, 0|exists 1, (- c)];
    split; intros; by_cases; lra.
Qed.
Lemma chance_tends {A} (mu : law A) S :
  is_law mu -> tends (fun x => if holds (S x) then mu x else 0) (chance mu S).
Proof. intros M. apply (under_law mu); auto. intros x. pose proof (law_pos mu x M). decide_holds; lra. Qed.
Lemma DP_excess {A} e d (mu nu : law A) : is_law mu -> is_law nu ->
  bounded DP (e, d) mu nu <-> sum_at_most (fun x => excess (exp e) (mu x) (nu x)) d.
Proof.
  intros M N. pose proof (fun S => tends_plus _ _ _ _ (chance_tends mu S M)
    (tends_scale (- exp e) _ _ (chance_tends nu S N))) as T.
  simpl. unfold excess. split; intros H.
  - pose (S x := exp e * nu x < mu x). specialize (H S).
    eapply at_most_le; [eapply tends_bound; [|apply (T S)]| |lra];
      intros x; unfold S; decide_holds; by_cases; lra.
  - intros S. enough (chance mu S + - exp e * chance nu S <= d) by lra.
    apply (tends_at_most _ _ _ (T S)), (at_most_le _ _ _ _ H); [|lra].
    intros x. decide_holds; by_cases; lra.
Qed.
Lemma chance_pos {A} (mu : law A) S : is_law mu -> 0 <= chance mu S.
Proof.
  intros M. apply (tends_le (fun _ => 0) _ _ _ (tends_zero _ (fun _ => eq_refl)) (chance_tends mu S M)).
  intros x. pose proof (law_pos mu x M). decide_holds; lra.
Qed.

Lemma DP_composable : composable DP.
Proof.
  split; try (unfold valid; simpl; intros; lra).
  - intros [e d]. simpl. split; f_equal; lra.
  - simpl. intros. rewrite exp_0. lra.
  - simpl. intros g h A mu nu M N [E%exp_le D] H S. specialize (H S). pose proof (chance_pos nu S N). nra.
  - intros [e d] [e' d'] A B mu nu k k' _ [_ V] M N K K' G H. simpl in V.
    apply DP_excess; try now apply bind_law. apply DP_excess in G; auto. simpl.
    apply (chain_rule mu nu k k' M N K K' False _ (excess (exp e)) (excess (exp e')) d d' 1 d' 0);
      auto using excess_supported; try lra.
    + intros. repeat split; apply Rmax_l.
    + intros x. apply DP_excess; auto.
    + intros p q (P & Q & _). pose proof (exp_pos e). pose proof (exp_pos e').
      set (m := Rmin p (exp e * q)).
      assert (0 <= m <= p /\ m <= exp e * q /\ excess (exp e) p q = p - m) as (? & ? & ->)
        by (unfold m, excess; by_cases; nra).
      exists m, (p - m), 0. repeat split; try nra. intros r s (? & ? & _). rewrite exp_plus.
      pose proof (Rmax_l 0 (r - exp e' * s)). pose proof (Rmax_r 0 (r - exp e' * s)).
      assert (0 <= exp e' * s) by nra. apply Rmax_lub; unfold excess; nra.
Qed.

Definition kl p q := p * ln (p / q) + (q - p).
Lemma kl_tangent t p q : chances True p q -> t * p + (1 - exp t) * q <= kl p q.
Proof.
  unfold kl. pose proof (exp_pos t). intros [[-> Q]|[P Q]]%chances_cases; [nra|].
  pose proof (exp_log_ratio p q P Q) as E. revert E. generalize (ln (p / q)). intros u ->.
  pose proof (exp_tangent u t). nra.
Qed.
Lemma KL_composable : composable KL.
Proof.
  split; unfold valid; simpl; try (intros; lra).
  - intros A mu M. split; [now intros x|]. apply at_most_zero; [|lra]. intros x.
    destruct (Req_dec (mu x) 0) as [->|?]; [lra|]. unfold Rdiv. rewrite Rinv_r, ln_1; lra.
  - intros g h A mu nu _ _ ? []. eauto using at_most_le, Rle_refl.
  - intros g h A B mu nu k k' _ _ M N K K' [D G] H. split; [apply bind_dominated; auto; apply H|].
    apply (chain_rule mu nu k k' M N K K' True kl kl kl g h 1 h 0); auto; try lra; try apply H.
    + intros a b [[-> Q]|[P Q]]%chances_cases.
      * exists 0, 1. unfold kl. split; [lra|]. intros p q (? & _) ? _. replace p with 0; lra.
      * exists (ln (a / b)), (1 - exp (ln (a / b))). split; [|intros; now apply kl_tangent].
        pose proof (exp_log_ratio a b P Q). unfold kl. lra.
    + intros p q C%(kl_tangent 0). rewrite exp_0 in C. lra.
    + split; auto. apply H.
    + intros p q C%chances_cases. exists p, (p * ln (p / q)), (q - p). unfold kl.
      repeat split; try lra. intros r s [[-> ?]|[? ?]]%chances_cases; [lra|].
      destruct C as [[-> ?]|[? ?]]; [|rewrite ln_ratio_mult by auto]; lra.
Qed.

Definition chi2 p q := (p - q) ^ 2 / q.
Lemma chi2_ratio p q : chances True p q -> exists t, p = t * q /\ chi2 p q = (t - 1) ^ 2 * q.
Proof.
  intros (_ & _ & Z). unfold chi2. destruct (Req_dec q 0) as [E|E].
  - exists 0. rewrite (Z I E), E. lra.
  - exists (p / q). split; now field.
Qed.
Lemma chi2_at t q : chi2 (t * q) q = (t - 1) ^ 2 * q.
Proof. unfold chi2. destruct (Req_dec q 0) as [->|E]; [lra|now field]. Qed.
Lemma Chi2_composable : composable Chi2.
Proof.
  split; unfold valid; cbn -[pow]; try (intros; nra).
  - intros A mu M. split; [now intros x|]. apply at_most_zero; intros; lra.
  - intros g h A mu nu _ _ ? []. eauto using at_most_le, Rle_refl.
  - intros g h A B mu nu k k' _ V M N K K' [D G] H. split; [apply bind_dominated; auto; apply H|].
    apply (chain_rule mu nu k k' M N K K' True chi2 chi2 chi2 g h (1 + h) (2 * h) (- h));
      auto; try lra; try apply H.
    + intros a b (t & -> & ->)%chi2_ratio. exists (2 * (t - 1)), (1 - t * t). split; [lra|].
      intros p q C _ _. destruct (chi2_ratio _ _ C) as (u & -> & ->). destruct C as (_ & Q & _).
      pose proof (Rmult_le_pos _ _ (pow2_ge_0 (u - t)) Q). lra.
    + intros p q C. destruct (chi2_ratio _ _ C) as (u & _ & ->). destruct C as (_ & Q & _).
      pose proof (Rmult_le_pos _ _ (pow2_ge_0 (u - 1)) Q). lra.
    + split; auto. apply H.
    + intros p q C. destruct (chi2_ratio _ _ C) as (t & -> & ->). destruct C as (_ & Q & _).
      exists (t ^ 2 * q), (2 * t * (t - 1) * q), ((1 - t * t) * q).
      split; [apply (Rmult_le_pos _ _ (pow2_ge_0 t) Q)|]. split; [lra|].
      intros r s (u & -> & ->)%chi2_ratio.
      replace (t * q * (u * s)) with (t * u * (q * s)) by ring. rewrite chi2_at. lra.
Qed.

Definition hellinger p q := (sqrt p - sqrt q) ^ 2 / 2.
Lemma as_square p : 0 <= p -> exists r, 0 <= r /\ sqrt p = r /\ p = r * r.
Proof. intros P. exists (sqrt p). now rewrite sqrt_sqrt; auto using sqrt_pos. Qed.
Lemma hellinger_expand p q : 0 <= p -> 0 <= q -> hellinger p q = (p + q) / 2 - sqrt p * sqrt q.
Proof. unfold hellinger. intros (r & _ & -> & ->)%as_square (s & _ & -> & ->)%as_square. lra. Qed.
Lemma hellinger_pos p q : 0 <= hellinger p q.
Proof. unfold hellinger. pose proof (pow2_ge_0 (sqrt p - sqrt q)). lra. Qed.
Lemma hellinger_supported : supported False hellinger.
Proof.
  intros a b (Pa & Pb & _). rewrite hellinger_expand by auto.
  destruct (Req_dec (a * b) 0) as [Z|Z].
  - exists (1 / 2), (1 / 2). rewrite <- sqrt_mult, Z, sqrt_0 by auto. split; [lra|].
    intros p q (P & Q & _) ? ?. rewrite hellinger_expand, <- sqrt_mult by auto.
    replace (p * q) with 0 by (apply Rmult_integral in Z as [|]; [replace p with 0|replace q with 0]; lra). rewrite sqrt_0. lra.
  - destruct (as_square a Pa) as (r & ? & -> & ->), (as_square b Pb) as (s & ? & -> & ->).
    assert (0 < r /\ 0 < s) as [] by (split; apply Rnot_le_lt; intros ?; apply Z;
      [replace r with 0|replace s with 0]; lra).
    exists ((1 - s / r) / 2), ((1 - r / s) / 2). split; [right; field; lra|].
    intros p q (P & Q & _) _ _. rewrite hellinger_expand by auto.
    destruct (as_square p P) as (u & _ & -> & ->), (as_square q Q) as (v & _ & -> & ->).
    assert (E : 0 <= (s * u - r * v) ^ 2 * / (2 * r * s))
      by (apply Rmult_le_pos; [apply pow2_ge_0|apply Rlt_le, Rinv_0_lt_compat; nra]).
    apply Rminus_le, Ropp_le_cancel. rewrite Ropp_0. apply (Rle_trans _ _ _ E). right. field. lra.
Qed.
Lemma HD2_composable : composable HD2.
Proof.
  split; unfold valid; cbn -[pow]; try (intros; lra).
  - intros. apply at_most_zero; intros; lra.
  - eauto using at_most_le, Rle_refl.
  - intros g h A B mu nu k k' _ V M N K K' G H.
    apply (chain_rule mu nu k k' M N K K' False hellinger hellinger hellinger g h 1 (h / 2) (h / 2));
      auto using hellinger_pos, hellinger_supported; try lra.
    intros p q (P & Q & _). set (m := sqrt p * sqrt q).
    exists m, ((p - m) / 2), ((q - m) / 2). pose proof (hellinger_pos p q) as E.
    rewrite hellinger_expand in * by auto. fold m in E |- *.
    split; [apply Rmult_le_pos; apply sqrt_pos|]. split; [nra|].
    intros r s (? & ? & _). rewrite !hellinger_expand, !sqrt_mult by nra. unfold m. lra.
Qed.

(** The term of the Rényi divergence of order 1 + t. *)
Definition renyi t p q := p * exp (t * ln (p / q)).
Lemma renyi_pos t p q : 0 <= p -> 0 <= renyi t p q.
Proof. intros. apply Rmult_le_pos; auto. apply Rlt_le, exp_pos. Qed.
Lemma renyi_tangent t u p q : 0 < t -> chances True p q ->
  (1 + t) * exp (t * u) * p + - t * exp (t * u) * exp u * q <= renyi t p q.
Proof.
  unfold renyi. pose proof (exp_pos (t * u)) as E. pose proof (exp_pos u).
  intros T [[-> Q]|[P Q]]%chances_cases.
  - assert (0 <= t * exp (t * u) * exp u * q) by (repeat apply Rmult_le_pos; lra). lra.
  - pose proof (exp_log_ratio p q P Q) as V. revert V. generalize (ln (p / q)). intros v V.
    pose proof (exp_tangent (t * u) (t * v)). pose proof (exp_tangent v u).
    assert (p * (1 + (u - v)) <= q * exp u) by (rewrite V; nra).
    assert (0 < t * exp (t * u)) by nra. nra.
Qed.
Lemma renyi_supported t : 0 < t -> supported True (renyi t).
Proof.
  intros T a b [[-> Q]|[P Q]]%chances_cases.
  - exists 0, 0. split; [unfold renyi; lra|]. intros p q [P _] _ _. pose proof (renyi_pos t p q P). lra.
  - eexists _, _. split; [|intros p q C _ _; apply (renyi_tangent t (ln (a / b)) p q T C)].
    unfold renyi. rewrite exp_ln by now apply Rdiv_lt_0_compat. right. field. lra.
Qed.
Lemma renyi_mult t p q r s : chances True p q -> chances True r s ->
  renyi t (p * r) (q * s) = renyi t p q * renyi t r s.
Proof.
  unfold renyi. intros [[-> _]|[]]%chances_cases [[-> _]|[]]%chances_cases; try lra.
  rewrite ln_ratio_mult, Rmult_plus_distr_l, exp_plus by auto. ring.
Qed.
Lemma ZCDP_renyi {A} rho (mu nu : law A) : bounded ZCDP rho mu nu <-> dominated mu nu /\
  forall t, 0 < t -> sum_at_most (fun x => renyi t (mu x) (nu x)) (exp (t * (1 + t) * rho)).
Proof.
  split; intros [D H]; split; auto; intros t T.
  - specialize (H (1 + t)). replace (1 + t - 1) with t in H by lra. apply H. lra.
  - specialize (H (t - 1)). replace (1 + (t - 1)) with t in H by lra. apply H. lra.
Qed.
Lemma ZCDP_composable : composable ZCDP.
Proof.
  split; try (unfold valid; simpl; intros; lra).
  - intros A mu M. apply ZCDP_renyi. split; [now intros x|]. intros t _. simpl.
    apply (at_most_le _ _ _ _ (law_at_most _ M)); [|rewrite Rmult_0_r, exp_0; lra].
    intros x. unfold renyi. destruct (Req_dec (mu x) 0) as [->|?]; [lra|].
    unfold Rdiv. rewrite Rinv_r, ln_1, Rmult_0_r, exp_0; lra.
  - intros g h A mu nu _ _ L [D H]. split; auto. intros a T.
    apply (at_most_le _ _ _ _ (H a T)); auto using Rle_refl. apply exp_le, Rmult_le_compat_l; auto. nra.
  - intros g h A B mu nu k k' _ _ M N K K' [D G]%ZCDP_renyi H'.
    pose proof (fun x => proj1 (ZCDP_renyi _ _ _) (H' x)) as H. apply ZCDP_renyi.
    split; [apply bind_dominated; auto; apply H|]. intros t T. set (c := exp (t * (1 + t) * h)).
    apply (chain_rule mu nu k k' M N K K' True _ (renyi t) (renyi t) (exp (t * (1 + t) * g)) c c 0 0);
      auto using renyi_supported.
    + intros p q [P _]. auto using renyi_pos.
    + split; auto. apply H.
    + intros x. now apply H.
    + intros p q C. exists (renyi t p q), 0, 0. split; [apply renyi_pos, C|]. split; [lra|].
      intros r s C'. rewrite renyi_mult by auto. lra.
    + apply Rlt_le, exp_pos.
    + simpl. rewrite (Rmult_plus_distr_l _ g h), exp_plus. unfold c. lra.
Qed.

Section Close.
Context {D : divergence} (Comp : composable D).

Lemma close_sym {A} g (mu nu : law A) : close D g mu nu -> close D g nu mu.
Proof. unfold close. tauto. Qed.
Lemma close_weaken {A} g h (mu nu : law A) : below D g h -> close D g mu nu -> close D h mu nu.
Proof. intros L (? & ? & ? & ?). split; [|split]; auto. split; apply (bounded_weaken D Comp g); auto. Qed.
Lemma close_refl {A} g (mu : law A) : valid D g -> is_law mu -> close D g mu mu.
Proof. intros V M. apply (close_weaken _ _ _ _ V). unfold close. auto using bounded_refl. Qed.
Lemma least_valid : valid D (least D).
Proof. now apply below_refl. Qed.
Lemma power_valid g n : valid D g -> valid D (power D g n).
Proof. intros V. induction n; [apply least_valid|now apply compose_valid]. Qed.

Lemma close_bind {A B} P g h (mu nu : law A) (k k' : A -> law B) :
  valid D g -> valid D h -> law_on P mu -> law_on P nu -> close D g mu nu ->
  (forall x, P x -> close D h (k x) (k' x)) -> close D (compose D g h) (bind mu k) (bind nu k').
Proof.
  intros V W M N (? & ? & ? & ?) K. destruct (law_on_inhabited _ _ M) as [a Pa].
  rewrite (bind_inside P a mu), (bind_inside P a nu) by auto.
  pose proof (fun x => K _ (inside_in P a x Pa)) as K'.
  split; [|split; [|split]]; first [apply bind_law|apply (bounded_bind D Comp)]; auto; apply K'.
Qed.
Lemma close_image {A B} (f : A -> B) g mu nu :
  valid D g -> close D g mu nu -> close D g (image f mu) (image f nu).
Proof.
  intros V C. rewrite <- (proj2 (compose_least D Comp g)).
  apply (close_bind (fun _ => True)); auto using least_valid, close_refl, ret_law;
    apply law_on_all, C.
Qed.
End Close.
