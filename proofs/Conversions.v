(** Group privacy, conversions from one divergence to another, and advanced composition. *)

From Fuzz Require Export Composition.

Lemma implies_intro D g E h :
  (forall A (mu nu : law A), is_law mu -> is_law nu ->
     bounded D g mu nu -> bounded D g nu mu -> bounded E h mu nu) -> implies D g E h.
Proof. intros H A mu nu (? & ? & ? & ?). unfold close. auto 6. Qed.

(** * Two steps in a row *)

Lemma Max_trans {A} d e (mu xi nu : law A) : close Max d mu xi -> close Max e xi nu -> close Max (d + e) mu nu.
Proof.
  intros (M & _ & H1 & H2) (_ & N & H3 & H4). pose proof (exp_pos d). pose proof (exp_pos e).
  split; [|split]; auto. split; intros x; rewrite exp_plus;
    specialize (H1 x); specialize (H2 x); specialize (H3 x); specialize (H4 x); nra.
Qed.
Lemma SD_trans {A} d e (mu xi nu : law A) : close SD d mu xi -> close SD e xi nu -> close SD (d + e) mu nu.
Proof.
  intros (M & _ & G & _) (_ & N & H & _). split; [|split]; auto.
  split; apply (at_most_le _ _ _ _ (at_most_mix 1 1 _ _ _ _ Rle_0_1 Rle_0_1 G H)); intros; by_cases; lra.
Qed.
Lemma Max_zero {A} (mu nu : law A) : close Max 0 mu nu -> mu = nu.
Proof. intros (_ & _ & G & H). extensionality x. specialize (G x). specialize (H x). rewrite exp_0 in *. lra. Qed.

Lemma DP_step {A} e d e' d' (mu xi nu : law A) :
  bounded DP (e, d) mu xi -> bounded DP (e', d') xi nu -> bounded DP (e + e', d + exp e * d') mu nu.
Proof.
  simpl. intros G H S. specialize (G S). specialize (H S). rewrite exp_plus. pose proof (exp_pos e). nra.
Qed.
Lemma HD2_step {A} k a (mu xi nu : law A) : 0 < k ->
  bounded HD2 a mu xi -> bounded HD2 (k ^ 2 * a) xi nu -> bounded HD2 ((k + 1) ^ 2 * a) mu nu.
Proof.
  intros K G H. pose proof (Rinv_0_lt_compat k K) as I.
  refine (at_most_le _ _ _ _ (at_most_mix (1 + k) (1 + / k) _ _ _ _ _ _ G H) _ _); try lra.
  - intros x. generalize (sqrt (mu x)) (sqrt (xi x)) (sqrt (nu x)). intros u v w.
    pose proof (Rmult_le_pos _ _ (pow2_ge_0 (k * (u - v) - (v - w))) (Rlt_le _ _ I)) as P.
    replace (_ * / k) with (2 * ((1 + k) * ((u - v) ^ 2 / 2) + (1 + / k) * ((v - w) ^ 2 / 2) - (u - w) ^ 2 / 2))
      in P by (field; lra). lra.
  - right. field. lra.
Qed.

Lemma exp_convex w u v : 0 <= w <= 1 -> exp (w * u + (1 - w) * v) <= w * exp u + (1 - w) * exp v.
Proof.
  intros W. pose proof (exp_tangent (w * u + (1 - w) * v) u) as U.
  pose proof (exp_tangent (w * u + (1 - w) * v) v) as V.
  apply (Rmult_le_compat_l w) in U; [|lra]. apply (Rmult_le_compat_l (1 - w)) in V; lra.
Qed.
Lemma ln_ratio p q : 0 < p -> 0 < q -> ln (p / q) = ln p - ln q.
Proof. intros. unfold Rdiv. rewrite ln_mult, ln_Rinv; auto using Rinv_0_lt_compat. Qed.
Lemma renyi_exp t p q : 0 < p -> 0 < q -> renyi t p q = exp ((1 + t) * ln p - t * ln q).
Proof. intros P Q. unfold renyi. rewrite ln_ratio by auto. rewrite <- (exp_ln p P) at 1. rewrite <- exp_plus. f_equal. lra. Qed.

(** Hölder's inequality, with the orders that Bun and Steinke choose. *)
Lemma ZCDP_step {A} k rho (mu xi nu : law A) : 0 < k -> is_law mu -> is_law xi -> is_law nu ->
  bounded ZCDP rho mu xi -> bounded ZCDP (k ^ 2 * rho) xi nu -> bounded ZCDP ((k + 1) ^ 2 * rho) mu nu.
Proof.
  intros K M X N [D G]%ZCDP_renyi [E H]%ZCDP_renyi. apply ZCDP_renyi.
  split; [intros x Z; auto|]. intros t T. assert (0 < t * k) by nra.
  set (r := t * (k + 1)). set (s := (1 + r) / k). set (w := (1 + t) / (1 + r)).
  assert (R : 0 < r) by (unfold r; lra). assert (S : 0 < s) by (apply Rdiv_lt_0_compat; lra).
  assert (W : 0 <= w <= 1).
  { assert (w * (1 + r) = 1 + t) by (unfold w; field; lra). assert (t < r) by (unfold r; lra). nra. }
  specialize (G r R). specialize (H s S).
  set (a := r * (1 + r) * rho) in *. set (b := s * (1 + s) * (k ^ 2 * rho)) in *.
  set (c := t * (1 + t) * ((k + 1) ^ 2 * rho)).
  pose proof (exp_pos (c - a)). pose proof (exp_pos (c - b)).
  assert (Wa : 0 <= w * exp (c - a)) by nra. assert (Wb : 0 <= (1 - w) * exp (c - b)) by nra.
  apply (at_most_le _ _ _ _ (at_most_mix _ _ _ _ _ _ Wa Wb G H)).
  - intros x. pose proof (renyi_pos r _ (xi x) (law_pos mu x M)).
    pose proof (renyi_pos s _ (nu x) (law_pos xi x X)).
    destruct (chances_cases _ _ (chances_at True mu xi x M X (fun _ => D))) as [[Z _]|[P Q]].
    { replace (renyi t (mu x) (nu x)) with 0 by (unfold renyi; rewrite Z; lra). nra. }
    destruct (chances_cases _ _ (chances_at True xi nu x X N (fun _ => E))) as [[Z _]|[_ Q']]; [lra|].
    rewrite !renyi_exp, !Rmult_assoc, <- !exp_plus by auto.
    eapply Rle_trans; [|apply exp_convex, W]. right. f_equal. unfold a, b, c, w, s, r. field. lra.
  - rewrite !Rmult_assoc, <- !exp_plus. replace (c - a + a) with c by lra. replace (c - b + b) with c; lra.
Qed.

(** * Group privacy *)

Lemma path_end {A} (P : A -> Prop) step n : forall x y, P x -> path P step n x y -> P y.
Proof. induction n; simpl; intros x y X H; [congruence|]. destruct H as (z & ? & _ & ?). eauto. Qed.
Lemma path_app {A} (P : A -> Prop) step n m : forall x y z,
  path P step n x y -> path P step m y z -> path P step (n + m) x z.
Proof. induction n; simpl; intros x y z H J; [congruence|]. destruct H as (w & ? & ? & ?). eauto. Qed.
Lemma path_sym {A} (P : A -> Prop) (step : A -> A -> Prop) n : (forall x y, step x y -> step y x) ->
  forall x y, P x -> path P step n x y -> path P step n y x.
Proof.
  intros S. induction n; intros x y X H; [now symmetry|]. destruct H as (z & Z & ? & ?).
  rewrite <- Nat.add_1_r. apply (path_app _ _ _ _ _ z); simpl; eauto.
Qed.
Lemma path_map {A B} (P : A -> Prop) (Q : B -> Prop) (step : A -> A -> Prop) (step' : B -> B -> Prop) f n :
  (forall x, P x -> Q (f x)) -> (forall x y, P x -> P y -> step x y -> step' (f x) (f y)) ->
  forall x y, P x -> path P step n x y -> path Q step' n (f x) (f y).
Proof.
  intros F S. induction n; simpl; intros x y X H; [congruence|]. destruct H as (z & ? & ? & ?).
  exists (f z). auto.
Qed.
Lemma path_longer {A} (P : A -> Prop) (step : A -> A -> Prop) n m x y :
  (n <= m)%nat -> P x -> step x x -> path P step n x y -> path P step m x y.
Proof. induction 1; simpl; eauto. Qed.

(** A bound for each number of steps follows from a rule for one more step. *)
Lemma along_path {A} D g (bound : nat -> grade D) (P : A -> Prop) : composable D -> bound O = least D ->
  (forall n (mu xi nu : law A), is_law mu -> is_law xi -> is_law nu ->
     bounded D g mu xi -> bounded D (bound n) xi nu -> (n = O -> xi = nu) -> bounded D (bound (S n)) mu nu) ->
  forall n mu nu, law_on P mu -> path (law_on P) (close D g) n mu nu -> close D (bound n) mu nu.
Proof.
  intros C Z Step.
  assert (One : forall n mu nu, law_on P mu -> path (law_on P) (close D g) n mu nu -> bounded D (bound n) mu nu).
  { induction n; intros mu nu M H.
    - rewrite Z, <- H. apply bounded_refl, M. exact C.
    - destruct H as (xi & X & G & H). apply (Step n mu xi nu); auto; try apply G.
      + apply (path_end _ _ _ _ _ X H).
      + now intros ->. }
  intros n mu nu M H. pose proof (path_end _ _ _ _ _ M H) as N. split; [apply M|]. split; [apply N|].
  split; apply One; auto. apply path_sym; auto using close_sym.
Qed.

Lemma DP_group {A} P e d n (mu nu : law A) : law_on P mu ->
  path (law_on P) (close DP (e, d)) n mu nu -> close DP (INR n * e, group_delta e d n) mu nu.
Proof.
  apply (along_path DP (e, d) (fun n => (INR n * e, group_delta e d n)) P DP_composable).
  - simpl. f_equal. lra.
  - intros m ? xi ? _ _ _ G H _. replace (INR (S m) * e) with (e + INR m * e) by (rewrite S_INR; lra).
    exact (DP_step _ _ _ _ _ _ _ G H).
Qed.
Lemma HD2_group {A} P a n (mu nu : law A) : law_on P mu ->
  path (law_on P) (close HD2 a) n mu nu -> close HD2 (INR n ^ 2 * a) mu nu.
Proof.
  apply (along_path HD2 a (fun n => INR n ^ 2 * a) P HD2_composable); [simpl; lra|].
  intros [|m] ? xi ? _ _ _ G H E.
  - rewrite <- E by auto. now replace (INR 1 ^ 2 * a) with a by (simpl; lra).
  - rewrite (S_INR (S m)). apply (HD2_step _ _ _ xi); auto. apply lt_0_INR. lia.
Qed.
Lemma ZCDP_group {A} P rho n (mu nu : law A) : law_on P mu ->
  path (law_on P) (close ZCDP rho) n mu nu -> close ZCDP (INR n ^ 2 * rho) mu nu.
Proof.
  apply (along_path ZCDP rho (fun n => INR n ^ 2 * rho) P ZCDP_composable); [simpl; lra|].
  intros [|m] ? xi ? ? ? ? G J E.
  - rewrite <- E by auto. now replace (INR 1 ^ 2 * rho) with rho by (simpl; lra).
  - rewrite (S_INR (S m)). apply (ZCDP_step _ _ _ xi); auto. apply lt_0_INR. lia.
Qed.

(** * From one divergence to another *)

Lemma Max_into_DP e : implies Max e DP (e, 0).
Proof.
  apply implies_intro. intros A mu nu M N H _. apply DP_excess; auto.
  apply at_most_zero; [|lra]. intros x. specialize (H x). unfold excess. by_cases; lra.
Qed.

Lemma grows f f' a b : (forall x, derivable_pt_lim f x (f' x)) -> a <= b ->
  (forall x, a < x < b -> 0 <= f' x) -> f a <= f b.
Proof.
  intros D [L| ->] P; [|lra]. destruct (MVT_cor2 f f' a b L) as (c & E & C); auto. specialize (P c C). nra.
Qed.
Lemma derivative_eq f x a b : derivable_pt_lim f x a -> a = b -> derivable_pt_lim f x b.
Proof. now intros ? <-. Qed.
Ltac derive_other := apply derivable_pt_lim_exp.
Ltac derive_parts := lazymatch goal with
  | |- derivable_pt_lim (fun x => x) _ _ => apply derivable_pt_lim_id
  | |- derivable_pt_lim (fun _ => ?c) _ _ => apply derivable_pt_lim_const
  | |- derivable_pt_lim (fun x => @?f x + @?g x) _ _ => apply (derivable_pt_lim_plus f g); derive_parts
  | |- derivable_pt_lim (fun x => @?f x - @?g x) _ _ => apply (derivable_pt_lim_minus f g); derive_parts
  | |- derivable_pt_lim (fun x => @?f x * @?g x) _ _ => apply (derivable_pt_lim_mult f g); derive_parts
  | |- derivable_pt_lim (fun x => - @?f x) _ _ => apply (derivable_pt_lim_opp f); derive_parts
  | |- derivable_pt_lim (fun x => exp (@?f x)) _ _ =>
      apply (derivable_pt_lim_comp f exp); [derive_parts|apply derivable_pt_lim_exp]
  | |- _ => derive_other end.
Ltac derive := intros ?; unfold Rdiv; eapply derivative_eq; [derive_parts|cbv beta; try lra].

Lemma cosh_growth a b : 0 <= a <= b ->
  exp b + exp (- b) <= (exp a + exp (- a)) * exp ((b * b - a * a) / 2).
Proof.
  intros [A B].
  assert (Tanh : forall x, 0 <= x -> 0 <= x * (exp x + exp (- x)) - (exp x - exp (- x))).
  { intros x X. eapply Rle_trans;
      [|apply (grows (fun x => x * (exp x + exp (- x)) - (exp x - exp (- x)))
                 (fun x => x * (exp x - exp (- x))) 0 x); auto].
    - rewrite Ropp_0. lra.
    - derive.
    - intros y Y. pose proof (exp_le (- y) y). nra. }
  pose proof (grows (fun x => - ((exp x + exp (- x)) * exp ((b * b - x * x) / 2)))
    (fun x => (x * (exp x + exp (- x)) - (exp x - exp (- x))) * exp ((b * b - x * x) / 2)) a b) as G.
  cbv beta in G. replace ((b * b - b * b) / 2) with 0 in G by lra. rewrite exp_0, Rmult_1_r in G.
  apply Ropp_le_cancel, G; auto.
  - derive.
  - intros x X. apply Rmult_le_pos; [apply Tanh; lra|apply Rlt_le, exp_pos].
Qed.

(** Chances within a factor e^ε are a mixture of the two extreme pairs, as in randomized response. *)
Lemma renyi_chord e t : 0 < e -> 0 < t -> exists u v, 0 <= v /\ u - v <= exp (t * (1 + t) * (e ^ 2 / 2)) /\
  forall p q, p <= exp e * q -> q <= exp e * p -> renyi t p q <= u * p - v * q.
Proof.
  intros E T. assert (C : 1 < exp e) by (rewrite <- exp_0; now apply exp_increasing).
  set (hi := renyi t (exp e) 1). set (lo := renyi t 1 (exp e)).
  assert (Hi : hi = exp ((1 + t) * e)) by (unfold hi; rewrite renyi_exp, ln_exp, ln_1 by lra; f_equal; lra).
  assert (Lo : lo = exp (- t * e)) by (unfold lo; rewrite renyi_exp, ln_exp, ln_1 by lra; f_equal; lra).
  assert (Z : 0 < exp e * exp e - 1) by nra. pose proof (Rinv_0_lt_compat _ Z) as I.
  exists ((exp e * hi - lo) / (exp e * exp e - 1)), ((hi - exp e * lo) / (exp e * exp e - 1)).
  split; [|split].
  - apply Rmult_le_pos; [|lra]. rewrite Hi, Lo, <- exp_plus.
    pose proof (exp_le (e + - t * e) ((1 + t) * e)). nra.
  - apply (Rmult_le_reg_r (exp e + 1)); [lra|]. replace (_ * (exp e + 1)) with (hi + lo) by (field; lra).
    assert (G : 0 <= e / 2 <= (t + 1 / 2) * e) by nra. apply cosh_growth in G.
    apply (Rmult_le_compat_l (exp (e / 2))) in G; [|apply Rlt_le, exp_pos].
    rewrite <- Rmult_assoc, !Rmult_plus_distr_l, <- !exp_plus, Rplus_opp_r, exp_0 in G.
    rewrite Hi, Lo, (Rmult_comm (exp _)). refine (Rle_trans _ _ _ (Req_le _ _ _) (Rle_trans _ _ _ G (Req_le _ _ _))).
    + f_equal; f_equal; lra.
    + f_equal; [f_equal|]; f_equal; lra.
  - intros p q P Q. assert (0 <= p /\ 0 <= q) as [] by (split; nra).
    destruct (Req_dec p 0) as [->|?]; [replace q with 0 by lra; unfold renyi; lra|].
    assert (0 < p /\ 0 < q) as [P' Q'] by (split; nra).
    assert (Up : chances True (exp e) 1) by (repeat split; lra).
    assert (Down : chances True 1 (exp e)) by (repeat split; lra).
    apply (renyi_tangent t (ln (p / q)) _ _ T) in Up, Down. fold hi in Up. fold lo in Down.
    apply (Rmult_le_compat_l ((exp e * p - q) / (exp e * exp e - 1))) in Up; [|apply Rmult_le_pos; lra].
    apply (Rmult_le_compat_l ((exp e * q - p) / (exp e * exp e - 1))) in Down; [|apply Rmult_le_pos; lra].
    refine (Rle_trans _ _ _ (Req_le _ _ _) (Rle_trans _ _ _ (Rplus_le_compat _ _ _ _ Up Down) (Req_le _ _ _))).
    + unfold renyi. rewrite exp_ln by now apply Rdiv_lt_0_compat. field. lra.
    + field. lra.
Qed.

Lemma Max_into_ZCDP e : 0 <= e -> implies Max e ZCDP (e ^ 2 / 2).
Proof.
  intros [E| <-].
  - apply implies_intro. intros A mu nu M N G H. apply ZCDP_renyi. split.
    + intros x Z. specialize (G x). rewrite Z in G. pose proof (law_pos mu x M). lra.
    + intros t T. destruct (renyi_chord e t E T) as (u & v & _ & B & C).
      apply (at_most_affine 0 u (- v) _ mu mu nu 1 _ M N); auto using law_at_most, law_pos; try lra.
      intros x. split; [now apply renyi_pos, law_pos|]. specialize (C _ _ (G x) (H x)). lra.
  - intros A mu nu C. rewrite <- (Max_zero _ _ C). apply (close_refl ZCDP_composable), C.
    unfold valid. simpl. lra.
Qed.

(** Canonne, Kamath and Steinke, The Discrete Gaussian for Differential Privacy (2020). *)
Lemma ZCDP_into_DP rho e d t : 0 < t -> 0 < d -> zcdp_epsilon rho d t <= e -> implies ZCDP rho DP (e, d).
Proof.
  intros T P E. apply implies_intro. intros A mu nu M N [D H]%ZCDP_renyi _. apply DP_excess; auto.
  set (u := e + ln ((1 + t) / t)). set (c := exp (- (ln (1 + t) + t * u))).
  assert (C : 0 < c) by apply exp_pos.
  apply (at_most_affine c 0 0 _ _ mu nu _ _ M N (H t T)); try lra.
  - intros x. now apply renyi_pos, law_pos.
  - intros x. split; [apply Rmax_l|]. pose proof (renyi_pos t _ (nu x) (law_pos mu x M)).
    apply Rmax_lub; [nra|]. rewrite !Rmult_0_l, !Rplus_0_r.
    eapply Rle_trans; [|apply Rmult_le_compat_l, (renyi_tangent t u); try apply chances_at; auto; lra].
    unfold c. rewrite exp_Ropp, exp_plus, exp_ln by lra. pose proof (exp_pos (t * u)).
    replace (exp u) with (exp e * ((1 + t) / t))
      by (unfold u; rewrite exp_plus, exp_ln; auto; apply Rdiv_lt_0_compat; lra).
    right. field. lra.
  - unfold c. rewrite <- exp_plus, !Rplus_0_r, <- (exp_ln d P). apply exp_le.
    apply (Rmult_le_compat_l t) in E; [|lra]. unfold zcdp_epsilon in E. rewrite Rmult_minus_distr_l in E.
    replace (t * (_ / t)) with (ln d + ln (1 + t)) in E by (field; lra). unfold u. lra.
Qed.

(** * Advanced composition *)

(** But for a chance δ, two laws that are (ε, δ) apart are within a factor e^ε. *)
Lemma DP_core {A} e d t (mu nu : law A) : 0 < e -> 0 < t -> close DP (e, d) mu nu -> exists a b,
  (forall x, chances True (a x) (b x) /\ a x <= mu x /\ b x <= nu x) /\
  sum_at_most (fun x => mu x - a x) d /\
  sum_at_most (fun x => renyi t (a x) (b x)) (exp (t * (1 + t) * (e ^ 2 / 2))).
Proof.
  intros E T (M & N & G & H). apply DP_excess in G, H; auto.
  assert (C : 1 < exp e) by (rewrite <- exp_0; now apply exp_increasing).
  assert (P : forall x, 0 <= mu x <= exp e * mu x /\ 0 <= nu x <= exp e * nu x)
    by (intros x; pose proof (law_pos mu x M); pose proof (law_pos nu x N); nra).
  pose (top x := Rmin (mu x) (exp e * nu x)). pose (low x := Rmin (mu x) (nu x)).
  pose (b x := Rmin (nu x) (exp e * mu x)).
  assert (Top : tends top (sum top)) by (apply (under_law mu _ M); intros x; specialize (P x); unfold top; by_cases; lra).
  assert (Low : tends low (sum low)) by (apply (under_law mu _ M); intros x; specialize (P x); unfold low; by_cases; lra).
  assert (B : tends b (sum b)) by (apply (under_law nu _ N); intros x; specialize (P x); unfold b; by_cases; lra).
  assert (LB : sum low <= sum b) by (apply (tends_le _ _ _ _ Low B); intros x; specialize (P x); unfold low, b; by_cases; lra).
  assert (B1 : sum b <= 1) by (apply (tends_le _ _ _ _ B (law_tends _ N)); intros; apply Rmin_l).
  assert (TopD : 1 + -1 * sum top <= d).
  { apply (tends_at_most _ _ _ (tends_plus _ _ _ _ (law_tends _ M) (tends_scale _ _ _ Top))), (at_most_le _ _ _ _ G);
      intros; unfold top, excess; by_cases; lra. }
  assert (BD : 1 + -1 * sum b <= d).
  { apply (tends_at_most _ _ _ (tends_plus _ _ _ _ (law_tends _ N) (tends_scale _ _ _ B))), (at_most_le _ _ _ _ H);
      intros; unfold b, excess; by_cases; lra. }
  assert (exists w, 0 <= w <= 1 /\ 1 - d <= w * sum top + (1 - w) * sum low <= sum b) as (w & W & Mass).
  { destruct (Rle_dec (sum top) (sum b)); [exists 1; lra|]. exists ((sum b - sum low) / (sum top - sum low)).
    assert (Q : (sum b - sum low) / (sum top - sum low) * (sum top - sum low) = sum b - sum low) by (field; lra).
    revert Q. generalize ((sum b - sum low) / (sum top - sum low)). intros. nra. }
  pose (a x := w * top x + (1 - w) * low x). set (m := w * sum top + (1 - w) * sum low) in *.
  assert (Ta : tends a m) by (apply tends_plus; now apply tends_scale).
  assert (Each : forall x, 0 <= a x <= mu x /\ 0 <= b x <= nu x /\ a x <= exp e * b x /\ b x <= exp e * a x).
  { intros x. specialize (P x). assert (low x <= top x) by (unfold low, top; by_cases; lra).
    assert (Q : low x <= a x <= top x) by (unfold a; nra). revert Q. generalize (a x).
    unfold low, top, b. intros. by_cases; nra. }
  exists a, b. split; [|split].
  - intros x. specialize (Each x). repeat split; try lra. intros _ Z. rewrite Z in Each. lra.
  - eapply at_most_le; [eapply tends_bound; [|apply (tends_plus _ _ _ _ (law_tends _ M) (tends_scale (-1) _ _ Ta))]| |lra];
      intros x; specialize (Each x); cbv beta; lra.
  - destruct (renyi_chord e t E T) as (u & v & V & UV & Chord).
    assert (Q : forall x, 0 <= renyi t (a x) (b x) <= u * a x + - v * b x).
    { intros x. destruct (Each x) as ([Z _] & _ & X & Y). specialize (Chord _ _ X Y). split; [now apply renyi_pos|lra]. }
    eapply at_most_le; [eapply tends_bound; [|apply (tends_plus _ _ _ _ (tends_scale u _ _ Ta) (tends_scale (- v) _ _ B))]| |].
    + intros x. specialize (Q x). cbv beta. lra.
    + apply Q.
    + assert (0 <= m) by (apply (at_most_pos a), tends_bound; auto; apply Each).
      pose proof (exp_pos (t * (1 + t) * (e ^ 2 / 2))). nra.
Qed.

Lemma loop_on {A} (P : A -> Prop) (k : A -> law A) n : (forall x, P x -> law_on P (k x)) ->
  forall x, P x -> law_on P (loop n x k).
Proof. intros K. induction n; simpl; intros; [now apply ret_on|apply (bind_on P); auto]. Qed.
Lemma loop_law {A} (k : A -> law A) n x : (forall x, is_law (k x)) -> is_law (loop n x k).
Proof. intros K. apply (loop_on (fun _ => True)); auto using law_on_all. Qed.

Lemma loop_excess {A} e d t (k k' : A -> law A) n : 0 < e -> 0 <= d -> 0 < t ->
  (forall x, close DP (e, d) (k x) (k' x)) -> forall x p q, chances True p q ->
  sum_at_most (fun y => Rmax 0 (p * loop n x k y - q * loop n x k' y))
    (INR n * d * p + exp (INR n * (t * (1 + t) * (e ^ 2 / 2))) * renyi t p q).
Proof.
  intros E D T K.
  assert (L : forall x, is_law (k x)) by apply K. assert (L' : forall x, is_law (k' x)) by apply K.
  induction n; intros x p q C.
  - simpl. rewrite !Rmult_0_l, exp_0. pose proof (renyi_pos t p q (proj1 C)).
    assert (p - q <= renyi t p q).
    { destruct (Rle_dec p q); [lra|]. destruct (chances_cases _ _ C) as [[]|[P Q]]; [lra|].
      unfold renyi. rewrite ln_ratio by auto. pose proof (ln_increasing q p Q).
      pose proof (exp_ineq1_le (t * (ln p - ln q))). assert (0 <= t * (ln p - ln q)) by nra. nra. }
    apply (at_most_affine 0 (renyi t p q) 0 _ (ret x) (ret x) (ret x) 1);
      auto using ret_law, law_at_most, law_pos; try lra.
    intros y. unfold ret. decide_holds; by_cases; lra.
  - destruct (DP_core e d t _ _ E T (K x)) as (a & b & Each & Rest & Core).
    set (c := exp (INR n * (t * (1 + t) * (e ^ 2 / 2)))) in *.
    assert (0 < c) by apply exp_pos. pose proof (proj1 C) as P. pose proof (proj1 (proj2 C)) as Q.
    pose proof (renyi_pos t p q P). pose proof (pos_INR n). simpl loop.
    apply (bind_at_most (k x) (k' x) (fun z => loop n z k) (fun z => loop n z k') (L x) (L' x)
      (fun z => loop_law k n z L) (fun z => loop_law k' n z L') False (fun r s => Rmax 0 (p * r - q * s))
      (fun z => 1 * (p * (k x z - a z) + INR n * d * p * k x z) + c * renyi t p q * renyi t (a z) (b z))).
    + intros r s _. destruct (Rle_dec (p * r) (q * s)); [exists 0, 0|exists p, (- q)];
        split; intros; by_cases; lra.
    + tauto.
    + intros z. destruct (Each z) as (Cz & Az & Bz). specialize (IHn z _ _ (chances_mult _ _ _ _ _ C Cz)).
      rewrite renyi_mult in IHn by auto. assert (Z : 0 <= p * (k x z - a z)) by nra.
      apply (at_most_le _ _ _ _ (at_most_mix 1 _ _ _ _ _ Rle_0_1 Z IHn (law_at_most _ (loop_law k n z L)))).
      * intros y. pose proof (law_pos _ y (loop_law k n z L)). pose proof (law_pos _ y (loop_law k' n z L')).
        assert (0 <= q * (k' x z - b z) * loop n z k' y) by (repeat apply Rmult_le_pos; lra).
        assert (0 <= p * (k x z - a z) * loop n z k y) by nra. by_cases; lra.
      * assert (0 <= INR n * d * (p * (k x z - a z))) by (apply Rmult_le_pos; nra). lra.
    + eapply at_most_le; [|intros; apply Rle_refl|].
      * apply at_most_mix; [lra|nra| |exact Core].
        apply at_most_mix; [lra|repeat apply Rmult_le_pos; lra|exact Rest|apply law_at_most, L].
      * rewrite S_INR, (Rmult_plus_distr_r (INR n) 1 (t * _ * _)), exp_plus, !Rmult_1_l. fold c. lra.
Qed.

Lemma loop_close {A} D (P : A -> Prop) g (k k' : A -> law A) n : composable D -> valid D g ->
  (forall x, P x -> law_on P (k x) /\ law_on P (k' x) /\ close D g (k x) (k' x)) ->
  forall x, P x -> close D (power D g n) (loop n x k) (loop n x k').
Proof.
  intros C V K. induction n; simpl; intros x X.
  - apply close_refl; auto using least_valid, ret_law.
  - apply (close_bind C P); auto using power_valid; now apply K.
Qed.
Lemma DP_power e d n : power DP (e, d) n = (INR n * e, INR n * d).
Proof. unfold power. induction n; [simpl; f_equal; lra|]. rewrite S_INR. simpl in *. rewrite IHn. simpl. f_equal; lra. Qed.

Lemma advanced_composition {A} (k k' : A -> law A) x e d slack n :
  0 <= e -> 0 <= d -> 0 < slack < 1 -> (forall y, close DP (e, d) (k y) (k' y)) ->
  close DP (advanced_grade e d slack n) (loop n x k) (loop n x k').
Proof.
  intros E D S K. unfold advanced_grade. pose proof (pos_INR n) as N. pose proof (exp_ineq1_le e) as X.
  destruct (Req_dec (INR n * e) 0) as [Z|Z].
  { apply (close_weaken DP_composable (power DP (e, d) n)).
    - rewrite DP_power. simpl. rewrite Z. pose proof (sqrt_pos (2 * INR n * ln (1 / slack))). nra.
    - apply (loop_close DP (fun _ => True)); auto using DP_composable; [now split|].
      intros y _. split; [|split]; auto; apply law_on_all, K. }
  assert (0 < INR n /\ 0 < e) as [N' E'] by (split; nra).
  assert (L : 0 < ln (1 / slack) /\ ln (1 / slack) = - ln slack).
  { rewrite ln_ratio by lra. pose proof (ln_increasing slack 1). rewrite ln_1 in *. lra. }
  destruct (as_square (2 * INR n * ln (1 / slack))) as (r & R & -> & Sq); [nra|].
  assert (0 < r) by (destruct R as [| <-]; nra).
  set (t := r / (INR n * e)). assert (T : 0 < t) by (apply Rdiv_lt_0_compat; nra).
  assert (Rt : r = t * INR n * e) by (unfold t; field; lra).
  set (total := e * r + INR n * e * (exp e - 1)).
  assert (One : forall k k' : A -> law A, (forall y, close DP (e, d) (k y) (k' y)) ->
    is_law (loop n x k) /\ bounded DP (total, INR n * d + slack) (loop n x k) (loop n x k')).
  { clear k k' K. intros k k' K. split; [|apply DP_excess]; try (apply loop_law, K).
    pose proof (exp_pos total). assert (C : chances True 1 (exp total)) by (repeat split; lra).
    apply (at_most_le _ _ _ _ (loop_excess e d t k k' n E' D T K x _ _ C)).
    - intros y. rewrite Rmult_1_l. apply Rle_refl.
    - rewrite renyi_exp, ln_1, ln_exp, <- exp_plus, Rmult_1_r by lra. apply Rplus_le_compat_l.
      rewrite <- (exp_ln slack) by lra. apply exp_le. unfold total. clearbody t. subst r.
      assert (2 * ln (1 / slack) = t * t * INR n * e * e) by (apply (Rmult_eq_reg_l (INR n)); lra).
      assert (0 <= t * INR n * e * (exp e - 1 - e / 2)) by (apply Rmult_le_pos; lra). lra. }
  destruct (One k k' K), (One k' k (fun y => close_sym _ _ _ (K y))). unfold close. auto.
Qed.
