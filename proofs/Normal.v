(** The divergences of normal laws rounded to a grid. *)

From Fuzz Require Export Mechanisms.
From Fuzz Require Gauss.
Set Bullet Behavior "Strict Subproofs".

Definition density t := exp (- (t * t) / 2) / sqrt (2 * PI).
Lemma root_pos : 0 < sqrt (2 * PI).
Proof. apply sqrt_lt_R0. pose proof PI_RGT_0. lra. Qed.
Lemma density_pos t : 0 < density t.
Proof. apply Rdiv_lt_0_compat; [apply exp_pos|apply root_pos]. Qed.
Lemma density_ratio a b : density a = exp ((b * b - a * a) / 2) * density b.
Proof. unfold density, Rdiv. rewrite <- Rmult_assoc, <- exp_plus. f_equal. f_equal. lra. Qed.

Lemma Phi_derivative f x a : derivable_pt_lim f x a -> derivable_pt_lim (fun x => Phi (f x)) x (density (f x) * a).
Proof. intros D. apply (derivable_pt_lim_comp f Phi _ _ _ D), Gauss.Phi_is_Phi. Qed.
Ltac derive_other ::= lazymatch goal with
  | |- derivable_pt_lim Phi _ _ => apply (Phi_derivative (fun x => x)); derive_parts
  | |- derivable_pt_lim (fun x => Phi (@?f x)) _ _ => apply (Phi_derivative f); derive_parts end.

Lemma Phi_increasing a b : a < b -> Phi a < Phi b.
Proof.
  intros L. destruct (MVT_cor2 Phi density a b L) as (c & E & _); [intros; apply Gauss.Phi_is_Phi|].
  pose proof (density_pos c). nra.
Qed.
Lemma Phi_grows a b : a <= b -> Phi a <= Phi b.
Proof. intros [L| ->]; auto using Rlt_le, Phi_increasing. Qed.
Lemma Phi_mirror t : Phi (- t) = 1 - Phi t.
Proof.
  assert (D : forall c x, derivable_pt_lim (fun t => c * (Phi t + Phi (- t))) x 0).
  { intros c. derive. unfold density. rewrite Rmult_opp_opp. lra. }
  pose proof (fun c a b L => grows _ _ a b (D c) L (fun _ _ => Rle_refl 0)) as G. cbv beta in G.
  pose proof (G 1 0 t). pose proof (G (-1) 0 t). pose proof (G 1 t 0). pose proof (G (-1) t 0).
  rewrite Ropp_0, (proj1 Gauss.Phi_is_Phi) in *. lra.
Qed.
Lemma Phi_tail t : 0 <= Phi t <= exp (1 / 2) * exp t.
Proof.
  pose proof (Gauss.Phi_square t). rewrite <- exp_plus. split; [nra|]. destruct (Rle_dec t 0) as [L|L].
  - apply Phi_grows in L. rewrite (proj1 Gauss.Phi_is_Phi) in L.
    apply (Rle_trans _ (exp (- (t * t) / 2))); [assert (0 <= Phi t) by nra; nra|].
    apply exp_le. pose proof (pow2_ge_0 (t + 1)). lra.
  - pose proof (exp_ge_1 (1 / 2 + t)). assert (Phi t <= 1) by nra. lra.
Qed.

(** The privacy loss falls as the outcome grows, so the worst event is a half-line. *)
Definition spare e t z := Phi z - exp e * Phi (z - t).
Lemma spare_peak e t a b : 0 < t -> a <= b ->
  (b <= t / 2 - e / t -> spare e t a <= spare e t b) /\ (t / 2 - e / t <= a -> spare e t b <= spare e t a).
Proof.
  intros T L. assert (E : e / t * t = e) by (field; lra).
  assert (D : forall c z, derivable_pt_lim (fun z => c * spare e t z) z (c * (1 - exp (e + z * t - t * t / 2)) * density z)).
  { intros c. unfold spare. derive. rewrite (density_ratio (z - t) z).
    replace (e + z * t - t * t * / 2) with (e + (z * z - (z - t) * (z - t)) / 2) by lra. rewrite exp_plus. lra. }
  split; intros Side; [enough (1 * spare e t a <= 1 * spare e t b) by lra|enough (-1 * spare e t a <= -1 * spare e t b) by lra];
    apply (grows _ _ a b (D _) L); intros z Z; apply Rmult_le_pos; auto using Rlt_le, density_pos.
  - enough (exp (e + z * t - t * t / 2) <= exp 0) by (rewrite exp_0 in *; lra). apply exp_le. nra.
  - enough (1 <= exp (e + z * t - t * t / 2)) by lra. apply exp_ge_1. nra.
Qed.
Lemma spare_pos e t z : 0 < t -> z <= t / 2 - e / t -> 0 <= spare e t z.
Proof.
  intros T Z. apply Rnot_lt_le. intros Neg.
  destruct (decay 1 (exp e * exp (1 / 2) * exp (z - t)) (- spare e t z / 2)) as [n N]; try lra.
  pose proof (pos_INR n). assert (L : spare e t (z - INR n) <= spare e t z) by (apply (spare_peak e t (z - INR n) z); lra).
  unfold spare at 1 in L. pose proof (Phi_tail (z - INR n)). pose proof (Phi_tail (z - INR n - t)) as P.
  replace (z - INR n - t) with (z - t + - (1 * INR n)) in * by lra. rewrite (exp_plus (z - t)) in P.
  pose proof (exp_pos e). nra.
Qed.
Lemma spare_steps e t s : 0 <= e -> 0 < t -> 0 <= s <= t -> exists G,
  (forall z, 0 <= G z <= spare e t (t / 2 - e / t)) /\
  forall a b, a <= b -> excess (exp e) (Phi b - Phi a) (Phi (b - s) - Phi (a - s)) <= G b - G a.
Proof.
  intros E%exp_ge_1 T [[S| <-] L].
  - exists (fun z => spare e s (Rmin z (s / 2 - e / s))). split.
    + intros z. split; [apply spare_pos, Rmin_r; auto|]. generalize (Rmin z (s / 2 - e / s)). intros y.
      apply (Rle_trans _ (spare e t y)); [unfold spare; pose proof (Phi_grows (y - t) (y - s)); nra|].
      destruct (Rle_dec y (t / 2 - e / t)); [apply (spare_peak e t y)|apply (spare_peak e t _ y)]; lra.
    + intros a b Le. pose proof (spare_peak e s a b S Le). pose proof (spare_peak e s a (s / 2 - e / s) S).
      pose proof (spare_peak e s (s / 2 - e / s) b S). apply Rmax_lub; unfold Rmin, spare in *; repeat destruct Rle_dec; lra.
  - exists (fun _ => 0). split; [split; auto using spare_pos|].
    intros a b ?%Phi_grows. rewrite !Rminus_0_r. apply Rmax_lub; nra.
Qed.

Section Cells.
Context (h : R) (H : 0 < h).
Notation cells := (cell Phi h).

Lemma cells_law u : is_law (cells u).
Proof. apply (cell_law _ _ _ _ H Phi_grows Phi_mirror Phi_tail). Qed.
Lemma cells_pos u k : 0 < cells u k.
Proof. apply Rlt_Rminus, Phi_increasing. lra. Qed.

(** Rounding adds no divergence: what bounds [phi] of the densities bounds it on each cell. *)
Lemma cells_at_most strict phi u v w a b c : supported strict phi ->
  (forall p q, 0 < p -> 0 < q -> 0 <= phi p q) ->
  (forall z, phi (density (z - u)) (density (z - v)) <= a * density (z - u) + b * density (z - v) + c * density (z - w)) ->
  sum_at_most (fun k => phi (cells u k) (cells v k)) (a + b + c).
Proof.
  intros S Pos Dense.
  assert (C : forall p q, 0 < p -> 0 < q -> chances strict p q) by (repeat split; lra).
  assert (Each : forall k, 0 <= phi (cells u k) (cells v k) <= a * cells u k + b * cells v k + c * cells w k).
  { intros k. pose proof (cells_pos u k) as P. pose proof (cells_pos v k) as Q. split; auto.
    destruct (S _ _ (C _ _ P Q)) as (m & n & Top & Low). apply (Rle_trans _ _ _ Top).
    pose (F z := (a - m) * Phi (z - u) + (b - n) * Phi (z - v) + c * Phi (z - w)).
    enough (F (h * (IZR k - 1 / 2)) <= F (h * (IZR k + 1 / 2))) by (unfold cell, F in *; lra).
    apply (grows F (fun z => (a - m) * density (z - u) + (b - n) * density (z - v) + c * density (z - w)));
      [unfold F; derive|lra|].
    intros z _. specialize (Dense z). specialize (Low _ _ (C _ _ (density_pos (z - u)) (density_pos (z - v)))). lra. }
  apply (at_most_le _ (fun k => a * cells u k + b * cells v k + c * cells w k) (a * 1 + b * 1 + c * 1)); [|apply Each|lra].
  apply tends_bound; [intros k; specialize (Each k); lra|].
  repeat apply tends_plus; apply tends_scale, law_tends, cells_law.
Qed.

Lemma cells_zcdp t u v : Rabs (u - v) <= t -> bounded ZCDP (t ^ 2 / 2) (cells u) (cells v).
Proof.
  intros T. apply ZCDP_renyi. split; [intros k; pose proof (cells_pos v k); lra|]. intros a A.
  eapply at_most_le; [apply (cells_at_most True (renyi a) u v (u + a * (u - v)) 0 0 (exp (a * (1 + a) * ((u - v) ^ 2 / 2))))| |];
    auto using renyi_supported, renyi_pos, Rlt_le.
  - intros z. pose proof (density_pos (z - v)). unfold renyi. rewrite (density_ratio (z - u) (z - v)) at 2.
    unfold Rdiv at 1. rewrite Rmult_assoc, Rinv_r, Rmult_1_r, ln_exp by lra.
    rewrite (density_ratio (z - (u + _)) (z - u)), <- Rmult_assoc, <- exp_plus, !Rmult_0_l, !Rplus_0_l, Rmult_comm.
    right. f_equal. f_equal. lra.
  - rewrite !Rplus_0_l. apply exp_le, Rmult_le_compat_l; by_cases; nra.
Qed.
Lemma cells_hd t u v : Rabs (u - v) <= t -> bounded HD2 (1 - exp (- t ^ 2 / 8)) (cells u) (cells v).
Proof.
  intros T. eapply at_most_le;
    [apply (cells_at_most False hellinger u v ((u + v) / 2) (1 / 2) (1 / 2) (- exp (- (u - v) ^ 2 / 8)))|intros; apply Rle_refl|];
    auto using hellinger_supported, hellinger_pos.
  - intros z. rewrite hellinger_expand, <- sqrt_mult by auto using Rlt_le, density_pos.
    rewrite (sqrt_lem_1 _ (exp (- (u - v) ^ 2 / 8) * density (z - (u + v) / 2)));
      auto using Rmult_le_pos, Rlt_le, density_pos, exp_pos; [lra|].
    rewrite (density_ratio (z - u) (z - (u + v) / 2)), (density_ratio (z - v) (z - (u + v) / 2)).
    assert (Mix : forall a b c d, a + a = b + c -> exp a * d * (exp a * d) = exp b * d * (exp c * d)).
    { intros a b c d E%(f_equal exp). rewrite !exp_plus in E. transitivity (exp a * exp a * d * d); [|rewrite E]; lra. }
    apply Mix. lra.
  - enough (exp (- t ^ 2 / 8) <= exp (- (u - v) ^ 2 / 8)) by lra. apply exp_le. by_cases; nra.
Qed.

Lemma cells_dp e t u v : 0 <= e -> 0 < t -> Rabs (u - v) <= t ->
  bounded DP (e, spare e t (t / 2 - e / t)) (cells u) (cells v).
Proof.
  intros E T L. apply DP_excess; try apply cells_law.
  destruct (spare_steps e t (Rabs (u - v)) E T (conj (Rabs_pos _) L)) as (G & Range & Step).
  unfold Rabs in Step. destruct Rcase_abs;
    [apply (steps_at_most (fun z => G (h * (z - 1 / 2) - u)))|apply (steps_at_most (fun z => - G (- (h * (z - 1 / 2) - u))))];
    try (intros k; split; [apply Rmax_l|]; replace (IZR k + 1 - 1 / 2) with (IZR k + 1 / 2) by lra; unfold cell).
  - eapply Rle_trans; [|apply Step; lra]. right. f_equal. f_equal; f_equal; lra.
  - intros a b. pose proof (Range (h * (a - 1 / 2) - u)). pose proof (Range (h * (b - 1 / 2) - u)). lra.
  - assert (S := Step (- (h * (IZR k + 1 / 2) - u)) (- (h * (IZR k - 1 / 2) - u))).
    assert (Shift : forall z, - (z - u) - (u - v) = - (z - v)) by (intros; lra).
    rewrite !Shift, !Phi_mirror in S. unfold excess in *. by_cases; lra.
  - intros a b. pose proof (Range (- (h * (a - 1 / 2) - u))). pose proof (Range (- (h * (b - 1 / 2) - u))). lra.
Qed.
End Cells.

Lemma normal_by_cells D g t : composable D ->
  (forall h u v, 0 < h -> Rabs (u - v) <= t -> bounded D g (cell Phi h u) (cell Phi h v)) ->
  (0 <= t -> valid D g) -> normal_is D g t.
Proof.
  intros C B V sigma grid x y S G L. unfold normal. rewrite !on_grid_cells.
  assert (0 < grid / sigma) by now apply Rdiv_lt_0_compat.
  assert (T : Rabs (x / sigma - y / sigma) <= t).
  { replace (x - y) with ((x / sigma - y / sigma) * sigma) in L by (field; lra).
    rewrite Rabs_mult, (Rabs_pos_eq sigma) in L; nra. }
  apply close_image; eauto using Rle_trans, Rabs_pos.
  split; [|split; [|split]]; auto using cells_law. apply B; auto. now rewrite Rabs_minus_sym.
Qed.

(** Balle and Wang, Improving the Gaussian Mechanism for Differential Privacy (2018). *)
Lemma normal_dp e t : 0 <= e -> 0 < t -> normal_is DP (e, Phi (t / 2 - e / t) - exp e * Phi (- t / 2 - e / t)) t.
Proof.
  intros E T. replace (- t / 2 - e / t) with (t / 2 - e / t - t) by lra.
  apply normal_by_cells; [apply DP_composable|intros; now apply cells_dp|]. split; auto. now apply spare_pos.
Qed.
Lemma normal_zcdp t : normal_is ZCDP (t ^ 2 / 2) t.
Proof. apply normal_by_cells; [apply ZCDP_composable|intros; now apply cells_zcdp|unfold valid; simpl; nra]. Qed.
Lemma normal_hd t : normal_is HD2 (1 - exp (- t ^ 2 / 8)) t.
Proof.
  apply normal_by_cells; [apply HD2_composable|intros; now apply cells_hd|]. intros _.
  assert (L : exp (- t ^ 2 / 8) <= exp 0) by (apply exp_le; nra). rewrite exp_0 in L. unfold valid. simpl in *. lra.
Qed.

Lemma ZCDP_into_Chi2 rho : implies ZCDP rho Chi2 (exp (2 * rho) - 1).
Proof.
  apply implies_intro. intros A mu nu M N [D H]%ZCDP_renyi _. split; auto.
  apply (at_most_affine 1 (-2) 1 _ _ mu nu _ _ M N (H 1 Rlt_0_1)); auto using renyi_pos, law_pos.
  - intros x. destruct (chances_cases _ _ (chances_at True mu nu x M N (fun _ => D))) as [[-> Q]|[P Q]].
    + replace 0 with (0 * nu x) at 2 3 by lra. fold (chi2 (0 * nu x) (nu x)). rewrite chi2_at. unfold renyi. lra.
    + split; [apply Rmult_le_pos; [apply pow2_ge_0|now apply Rlt_le, Rinv_0_lt_compat]|].
      unfold renyi. rewrite !Rmult_1_l, exp_ln by now apply Rdiv_lt_0_compat. right. field. lra.
  - replace (1 * (1 + 1) * rho) with (2 * rho); lra.
Qed.
Lemma ZCDP_into_KL rho : 0 <= rho -> implies ZCDP rho KL rho.
Proof.
  intros R. apply implies_intro. intros A mu nu M N [D H]%ZCDP_renyi _. split; auto. intros l L.
  apply le_epsilon. intros e E. set (t := e / (rho + 1)). assert (T : 0 < t) by (apply Rdiv_lt_0_compat; lra).
  assert (Te : t * (rho + 1) = e) by (unfold t; field; lra). pose proof (Rinv_0_lt_compat t T).
  set (c := t * (1 + t) * rho). pose proof (exp_pos (- c)). revert l L.
  apply (at_most_affine (/ t * exp (- c)) (/ t * (c - 1) - 1) 1 _ _ mu nu _ _ M N (H t T)); auto using renyi_pos, law_pos.
  - nra.
  - intros x. pose proof (kl_tangent 0 _ _ (chances_at True mu nu x M N (fun _ => D))) as P.
    rewrite exp_0 in P. unfold kl, renyi in *. split; [lra|]. generalize (ln (mu x / nu x)). intros u.
    pose proof (exp_ineq1_le (- c + t * u)) as X. rewrite exp_plus in X.
    apply (Rmult_le_compat_l (/ t * mu x)) in X; [|auto using Rmult_le_pos, Rlt_le, law_pos].
    assert (/ t * mu x * (t * u) = mu x * u) by (field; lra). lra.
  - fold c. rewrite Rmult_assoc, (Rmult_comm (exp _)), exp_inverse.
    assert (/ t * c = (1 + t) * rho) by (unfold c; field; lra). lra.
Qed.
Lemma normal_into D g E h t : normal_is D g t -> implies D g E h -> normal_is E h t.
Proof. unfold normal_is. auto. Qed.
Lemma normal_kl t : normal_is KL (t ^ 2 / 2) t.
Proof. apply (normal_into _ _ _ _ _ (normal_zcdp t)), ZCDP_into_KL. nra. Qed.
Lemma normal_chi2 t : normal_is Chi2 (exp (t ^ 2) - 1) t.
Proof. replace (t ^ 2) with (2 * (t ^ 2 / 2)) by lra. apply (normal_into _ _ _ _ _ (normal_zcdp t)), ZCDP_into_Chi2. Qed.
