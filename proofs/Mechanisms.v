(** The mechanisms have their types. *)

From Fuzz Require Export Builtins.

Lemma Max_pair {A} e (mu nu : law A) : is_law mu -> is_law nu ->
  (forall x, mu x <= exp e * nu x /\ nu x <= exp e * mu x) -> close Max e mu nu.
Proof. intros M N H. split; [|split; [|split]]; auto; intros x; apply H. Qed.
Lemma exp_ge_1 e : 0 <= e -> 1 <= exp e.
Proof. pose proof (exp_ineq1_le e). lra. Qed.
Lemma exp_inverse e : exp e * exp (- e) = 1.
Proof. now rewrite <- exp_plus, Rplus_opp_r, exp_0. Qed.

Lemma clip_near lo hi x y : Rabs (clip lo hi x - clip lo hi y) <= Rabs (x - y).
Proof. unfold clip. by_cases; lra. Qed.

(** * Coins *)

Lemma bool_tends (f : bool -> R) : tends f (f true + f false).
Proof.
  eapply tends_eq; [apply tends_plus; [apply (tends_single (fun b : bool => if b then f true else 0) true)
    |apply (tends_single (fun b : bool => if b then 0 else f false) false)]| |reflexivity];
    intros []; try easy; lra.
Qed.
Lemma bool_at_most (f : bool -> R) c : (forall b, 0 <= f b) -> sum_at_most f c <-> f true + f false <= c.
Proof.
  intros P. split; [apply tends_at_most, bool_tends|]. apply (at_most_le _ _ _ _ (tends_bound _ _ P (bool_tends f))). auto.
Qed.
Lemma coin_law p : 0 <= p <= 1 -> is_law (coin p).
Proof.
  intros P. apply law_intro; [intros []; simpl; lra|]. apply (tends_eq _ _ _ _ (bool_tends (coin p))); simpl; auto; lra.
Qed.

Lemma bernoulli_type : bernoulli ∈ Real ⊸ Dist Statistical Bool.
Proof.
  assert (L : forall p, is_law (bernoulli p)) by (intros; apply coin_law; unfold clip; by_cases; lra).
  split; [intros; now apply law_on_all|]. intros d p q _ (_ & _ & H). simpl in H.
  assert (C : Rabs (clip 0 1 p - clip 0 1 q) <= d) by exact (Rle_trans _ _ _ (clip_near 0 1 p q) H). clear H.
  split; [|split; [|split]]; auto; apply bool_at_most; intros; simpl; by_cases; lra.
Qed.

Lemma randomized_response_type r e : covers r e -> 0 <= e -> randomized_response e ∈ Box r Int ⊸ Dist Pure Bool.
Proof.
  intros R E. pose proof (exp_ge_1 e E). set (p := 1 / (1 + exp e)).
  assert (P : 0 < p) by (apply Rdiv_lt_0_compat; lra). assert (Q : p + exp e * p = 1) by (unfold p; field; lra).
  assert (Is : forall x, randomized_response e x = coin (if holds (x = 0) then p else exp e * p)).
  { intros. unfold randomized_response, p. decide_holds; f_equal; lra. }
  assert (L : forall x, randomized_response e x ∈ Dist Pure Bool).
  { intros. rewrite Is. apply law_on_all, coin_law. decide_holds; nra. }
  apply (sensitive _ _ _ r e); auto.
  apply (step_by_step integers); auto using integers_stepped, metric; intros x y (_ & _ & W).
  - replace y with x by (simpl in W; by_cases; lra). now apply itself_at.
  - apply Max_pair; try apply L. rewrite !Is. assert (p <= exp e * p) by nra. intros []; simpl; decide_holds; nra.
Qed.

(** * The exponential mechanism *)

Lemma select_type {s} (Key : type s) keys r rate : covers r (2 * rate) -> 0 <= rate -> keys <> [] -> keys ∈ Bag Key ->
  select keys rate ∈ Box r (VecMax (length keys) Real) ⊸ Dist Pure Key.
Proof.
  intros R Rate Some Keys. pose (total := finite_sum (fun score => exp (rate * score))).
  pose (weight (ks : list (value s)) scores k :=
    finite_sum (fun p => if holds (fst p = k) then exp (rate * snd p) else 0) (combine ks scores)).
  assert (Pos : forall ks v k, 0 <= weight ks v k)
    by (intros; apply finite_pos; intros; decide_holds; auto using Rlt_le, exp_pos).
  assert (Total : forall v, length v = length keys -> 0 < total v).
  { intros [|a v] L; [now destruct keys|]. apply Rplus_lt_le_0_compat; [apply exp_pos|].
    apply finite_pos. auto using Rlt_le, exp_pos. }
  assert (Adds : forall v ks, length v = length ks -> tends (weight ks v) (total v)).
  { induction v as [|a v IH]; intros [|k ks] L; try easy; [now apply tends_zero|].
    apply tends_plus; [|apply IH; now inversion L].
    eapply tends_eq; [apply (tends_scale (exp (rate * a))), (law_tends _ (ret_law k))| |lra].
    intros j. unfold ret. simpl. decide_holds; lra. }
  assert (Laws : forall v, v ∈ VecMax (length keys) Real -> select keys rate v ∈ Dist Pure Key).
  { intros v [L _]. pose proof (Total v L) as Z. split; [apply law_intro|].
    - intros k. apply Rmult_le_pos; [apply Pos|now apply Rlt_le, Rinv_0_lt_compat].
    - apply (tends_eq _ _ _ _ (tends_scale (/ total v) _ _ (Adds v keys L))); [intros; apply Rmult_comm|field; lra].
    - intros k Nonzero. apply NNPP. intros Out. apply Nonzero. unfold select. rewrite finite_zero; [lra|].
      intros [j a] I%in_combine_l. apply (proj1 (Forall_forall _ _) Keys) in I. simpl. destruct holds eqn:E; auto.
      unfold holds in E. destruct excluded_middle_informative as [->|]; [destruct (Out I)|easy]. }
  apply (sensitive _ _ _ r _ R); auto; [lra|]. intros d v w D (V & W & H). set (c := exp (rate * d)).
  assert (C : 0 < c) by apply exp_pos.
  assert (Both : (total v <= c * total w /\ total w <= c * total v) /\
    forall ks k, weight ks v k <= c * weight ks w k /\ weight ks w k <= c * weight ks v k).
  { clear V W. simpl in H. induction H as [|a b v w Near _ [IH IH']].
    - split; [simpl; lra|]. intros [] k; unfold weight; simpl; lra.
    - assert (exp (rate * a) <= c * exp (rate * b) /\ exp (rate * b) <= c * exp (rate * a))
        by (unfold c; rewrite <- !exp_plus; split; apply exp_le; by_cases; nra).
      unfold total, weight in *. split; [simpl; lra|]. intros [|j ks] k; simpl; [lra|].
      specialize (IH' ks k). decide_holds; lra. }
  assert (Ratio : forall a b x y, 0 < x -> 0 < y -> 0 <= b -> a <= c * b -> y <= c * x -> a / x <= c * c * (b / y)).
  { intros a b x y ? ? ? ? ?. apply (Rmult_le_reg_r (x * y)); [nra|].
    replace (a / x * (x * y)) with (a * y) by (field; lra).
    replace (c * c * (b / y) * (x * y)) with (c * b * (c * x)) by (field; lra). assert (0 <= c * b) by nra. nra. }
  apply Max_pair; try now apply Laws. intros k.
  replace (exp (2 * rate * d)) with (c * c) by (unfold c; rewrite <- exp_plus; f_equal; lra).
  destruct Both as [[] Each], (Each keys k), V, W. split; apply Ratio; auto; try apply Pos; now apply Total.
Qed.

(** * Laws on the integers *)

Lemma covered {A} (range : nat -> list A) l : (forall x, exists m, forall n, (m <= n)%nat -> In x (range n)) ->
  exists m, forall n, (m <= n)%nat -> incl l (range n).
Proof.
  intros Cover. induction l as [|x l [m J]]; [now exists O|]. destruct (Cover x) as [k K].
  exists (m + k)%nat. intros. apply incl_cons; [apply K|apply J]; lia.
Qed.
Lemma exhaust {A} (f : A -> R) (range : nat -> list A) s : (forall x, 0 <= f x) -> (forall n, NoDup (range n)) ->
  (forall x, exists m, forall n, (m <= n)%nat -> In x (range n)) -> (forall n, finite_sum f (range n) <= s) ->
  (forall e, 0 < e -> exists n, s - e <= finite_sum f (range n)) -> tends f s.
Proof.
  intros P N Cover Up Low e E. destruct (Low e E) as [n L]. exists (range n). intros l M I.
  pose proof (finite_incl f _ P (N n) l I).
  destruct (covered range l Cover) as [m J].
  pose proof (finite_incl f _ P M _ (J m (le_n m))). specialize (Up m). lra.
Qed.

Fixpoint around (n : nat) : list Z := match n with O => [] | S n => Z.of_nat n :: (- Z.of_nat n - 1)%Z :: around n end.
Lemma in_around k n : In k (around n) <-> (- Z.of_nat n <= k < Z.of_nat n)%Z.
Proof. induction n; simpl around; simpl In; [|rewrite IHn]; lia. Qed.

Lemma around_cover k : exists m, forall n, (m <= n)%nat -> In k (around n).
Proof. exists (Z.abs_nat k + 1)%nat. intros n L. apply in_around. lia. Qed.
Lemma telescope (F : R -> R) n :
  finite_sum (fun k => F (IZR k + 1) - F (IZR k)) (around n) = F (INR n) - F (- INR n).
Proof.
  induction n; [simpl; rewrite Ropp_0; lra|]. rewrite S_INR. simpl. rewrite IHn, minus_IZR, opp_IZR, <- INR_IZR_INZ.
  replace (- INR n - 1 + 1) with (- INR n) by lra. replace (- (INR n + 1)) with (- INR n - 1); lra.
Qed.
Lemma steps_at_most (F : R -> R) (f : Z -> R) c : (forall k, 0 <= f k <= F (IZR k + 1) - F (IZR k)) ->
  (forall a b, F b - F a <= c) -> sum_at_most f c.
Proof.
  intros Step Total l N. destruct (covered around l around_cover) as [n I].
  apply (Rle_trans _ _ _ (finite_incl f l (fun k => proj1 (Step k)) N _ (I n (le_n n)))).
  apply (Rle_trans _ _ _ (finite_le _ _ _ (fun k => proj2 (Step k)))). now rewrite telescope.
Qed.
Lemma decay b c e : 0 < b -> 0 < e -> exists n, c * exp (- (b * INR n)) <= e.
Proof.
  intros B E. destruct (floor_exists _ (Rabs_pos (c / (e * b)))) as [m L]. exists (S m).
  assert (c / (e * b) <= INR (S m)) by (rewrite S_INR; by_cases; lra). set (n := S m) in *.
  assert (c / (e * b) * (e * b) = c) by (field; lra). assert (0 < e * b) by nra. assert (c <= INR n * (e * b)) by nra.
  pose proof (exp_inverse (b * INR n)). pose proof (exp_ineq1_le (b * INR n)).
  pose proof (exp_pos (- (b * INR n))). assert (c <= e * exp (b * INR n)) by nra. nra.
Qed.

(** The steps of a distribution function whose tails fall exponentially are a law. *)
Lemma steps_law (F : R -> R) (f : Z -> R) b c : 0 < b ->
  (forall k, 0 <= f k /\ f k = F (IZR k + 1) - F (IZR k)) ->
  (forall n, 1 - c * exp (- (b * INR n)) <= F (INR n) - F (- INR n) <= 1) -> is_law f.
Proof.
  intros B Step Tails.
  assert (S : forall n, finite_sum f (around n) = F (INR n) - F (- INR n))
    by (intros; rewrite <- telescope; f_equal; extensionality k; apply Step).
  apply law_intro; [apply Step|]. apply (exhaust f around); try apply Step; auto using around_cover.
  - induction n; simpl; repeat constructor; auto; simpl; rewrite in_around; lia.
  - intros n. rewrite S. apply Tails.
  - intros e E. destruct (decay b c e B E) as [n L]. exists n. rewrite S. specialize (Tails n). lra.
Qed.

(** The chance of rounding to the [k]th point of a grid of spacing [h], with noise about [u]. *)
Definition cell (F : R -> R) h u k := F (h * (IZR k + 1 / 2) - u) - F (h * (IZR k - 1 / 2) - u).
Lemma on_grid_cells F scale grid x :
  on_grid F scale grid x = image (fun k => IZR k * grid) (cell F (grid / scale) (x / scale)).
Proof. unfold on_grid, cell. f_equal. extensionality k. f_equal; f_equal; lra. Qed.
Lemma cell_law F c h u : 0 < h -> (forall a b, a <= b -> F a <= F b) -> (forall t, F (- t) = 1 - F t) ->
  (forall t, 0 <= F t <= c * exp t) -> is_law (cell F h u).
Proof.
  intros H Grows Mirror Tail. set (o := h / 2 + u).
  apply (steps_law (fun t => F (h * t - o)) _ h (c * exp o + c * exp (- o))); auto.
  - intros k. unfold cell, o. split; [apply Rge_le, Rge_minus, Rle_ge, Grows|f_equal; f_equal]; lra.
  - intros n. replace (h * INR n - o) with (- (- (h * INR n) + o)) by lra.
    replace (h * - INR n - o) with (- (h * INR n) + - o) by lra. rewrite Mirror.
    pose proof (Tail (- (h * INR n) + o)). pose proof (Tail (- (h * INR n) + - o)). rewrite exp_plus in *. lra.
Qed.

Definition two_sided rate k := (1 - exp (- rate)) / (1 + exp (- rate)) * exp (- rate * Rabs (IZR k)).
Lemma two_sided_law rate : 0 < rate -> is_law (two_sided rate).
Proof.
  intros R. pose proof (exp_pos (- rate)). assert (Q : exp (- rate) < 1) by (rewrite <- exp_0; apply exp_increasing; lra).
  set (q := exp (- rate)) in *. assert (I : 0 < / (1 + q)) by (apply Rinv_0_lt_compat; lra).
  assert (J : / (1 + q) * (1 + q) = 1) by (field; lra).
  apply (steps_law (fun t => if Rle_dec t 0 then q * exp (rate * t) / (1 + q) else 1 - exp (- (rate * t)) / (1 + q)) _ rate 1);
    auto; unfold two_sided; fold q.
  - intros k. split; [repeat apply Rmult_le_pos; auto using Rlt_le, exp_pos; lra|].
    assert (IZR k <= -1 \/ IZR k = 0 \/ 1 <= IZR k) as Cases
      by (destruct (Z.lt_total k 0) as [|[->|]]; [left|right; now left|right; right]; apply IZR_le; lia).
    revert Cases. generalize (IZR k). intros t [T|[->|T]]; by_cases; try lra.
    + replace (- rate * - t) with (rate * t) by lra. replace (q * exp (rate * (t + 1))) with (exp (rate * t)); [lra|].
      unfold q. rewrite <- exp_plus. f_equal. lra.
    + rewrite !Rmult_0_r, Rplus_0_l, !Rmult_1_r, exp_0. fold q. lra.
    + replace (- (rate * (t + 1))) with (- rate + - rate * t) by lra. replace (- (rate * t)) with (- rate * t) by lra.
      rewrite exp_plus. fold q. lra.
  - intros n. pose proof (pos_INR n). replace (rate * - INR n) with (- (rate * INR n)) by lra.
    pose proof (exp_pos (- (rate * INR n))). by_cases; try lra; [|unfold Rdiv; nra].
    replace (INR n) with 0 by lra. rewrite Rmult_0_r, Ropp_0, exp_0. lra.
Qed.
Lemma geometric_type r rate : covers r rate -> 0 < rate -> geometric rate ∈ Box r Int ⊸ Dist Pure Int.
Proof.
  intros R P. pose proof (two_sided_law rate P) as L.
  assert (M : forall x, x ∈ Int -> geometric rate x ∈ Dist Pure Int).
  { intros x X. apply (image_on _ _ _ _ (law_on_all _ L)). simpl in *. auto with whole. }
  assert (At : forall a k, geometric rate (IZR a) (IZR k) = two_sided rate (k - a)).
  { intros a k. replace (IZR k) with (IZR a + IZR (k - a)) by (rewrite minus_IZR; lra).
    apply (image_at (fun k => IZR a + IZR k) _ _ L). intros j E. apply eq_IZR. lra. }
  assert (One : forall d a b z, Rabs (IZR a - IZR b) <= d -> geometric rate (IZR a) z <= exp (rate * d) * geometric rate (IZR b) z).
  { intros d a b z H. destruct (Req_dec (geometric rate (IZR a) z) 0) as [->|Z].
    - apply Rmult_le_pos; [apply Rlt_le, exp_pos|apply law_pos, M, whole_IZR].
    - apply (M _ (whole_IZR a)) in Z as [k ->]. rewrite !At. pose proof (law_pos _ 0%Z L) as C. unfold two_sided in *.
      rewrite Rabs_R0, Rmult_0_r, exp_0, Rmult_1_r in C. rewrite (Rmult_comm (exp _)), Rmult_assoc, <- exp_plus.
      apply Rmult_le_compat_l, exp_le; auto. rewrite !minus_IZR. by_cases; nra. }
  apply (sensitive _ _ _ r _ R); auto; [lra|]. intros d x y _ ([a ->] & [b ->] & H).
  apply Max_pair; try apply M, whole_IZR. intros z. split; apply One; [|rewrite Rabs_minus_sym]; exact H.
Qed.

(** * Laplace noise on a grid *)

Definition laplace_cdf t := if Rle_dec t 0 then exp t / 2 else 1 - exp (- t) / 2.
Lemma cosh_ge t : 2 <= exp t + exp (- t).
Proof. pose proof (exp_ineq1_le t). pose proof (exp_ineq1_le (- t)). lra. Qed.
Lemma cdf_below t : t <= 0 -> laplace_cdf t = exp t / 2.
Proof. unfold laplace_cdf. by_cases; lra. Qed.
Lemma cdf_above t : 0 <= t -> laplace_cdf t = 1 - exp (- t) / 2.
Proof. unfold laplace_cdf. by_cases; auto. intros. replace t with 0 by lra. rewrite Ropp_0, exp_0. lra. Qed.
Lemma cdf_mirror t : laplace_cdf (- t) = 1 - laplace_cdf t.
Proof.
  destruct (Rle_dec t 0); [rewrite cdf_above, cdf_below, Ropp_involutive|rewrite cdf_below, cdf_above]; lra.
Qed.
Lemma cdf_bounds t : 0 <= laplace_cdf t <= exp t / 2.
Proof.
  pose proof (cosh_ge t). pose proof (exp_pos t). pose proof (exp_le (- t) 0). rewrite exp_0 in *.
  unfold laplace_cdf. by_cases; lra.
Qed.
Lemma glue (f : R -> R) c a b : a <= b -> (forall u v, a <= u <= v -> v <= c -> f u <= f v) ->
  (forall u v, c <= u <= v -> v <= b -> f u <= f v) -> f a <= f b.
Proof.
  intros L Lo Hi. destruct (Rle_dec b c); [apply Lo; lra|]. destruct (Rle_dec c a); [apply Hi; lra|].
  apply (Rle_trans _ (f c)); [apply Lo|apply Hi]; lra.
Qed.
Lemma cdf_grows a b : a <= b -> laplace_cdf a <= laplace_cdf b.
Proof.
  intros L. apply (glue _ 0 _ _ L); intros u v ? ?; [rewrite !cdf_below|rewrite !cdf_above]; try lra;
    pose proof (exp_le u v); pose proof (exp_le (- v) (- u)); lra.
Qed.
Lemma cdf_shift_up s a b : 0 <= s -> a <= b ->
  laplace_cdf (b + s) - laplace_cdf (a + s) <= exp s * (laplace_cdf b - laplace_cdf a).
Proof.
  intros S L. pose (f t := exp s * laplace_cdf t - laplace_cdf (t + s)). enough (f a <= f b) by (unfold f in *; lra).
  apply (glue f (- s) _ _ L); intros u v ? ?; [unfold f; rewrite !cdf_below, !exp_plus; lra|].
  apply (glue f 0); [lra| |]; intros x y ? ?; unfold f.
  - rewrite (cdf_below x), (cdf_below y), !cdf_above by lra.
    assert (exp (x + s) + exp (- (x + s)) <= exp (y + s) + exp (- (y + s))); [|rewrite !exp_plus in *; lra].
    apply (grows (fun t => exp t + exp (- t)) (fun t => exp t - exp (- t))); [derive|lra|].
    intros t ?. pose proof (exp_le (- t) t). lra.
  - rewrite !cdf_above, !Ropp_plus_distr, !exp_plus by lra.
    assert (exp (- y) <= exp (- x)) by (apply exp_le; lra). assert (exp (- s) <= exp s) by (apply exp_le; lra). nra.
Qed.
Lemma cdf_shift s e a b : Rabs s <= e -> a <= b ->
  laplace_cdf (b + s) - laplace_cdf (a + s) <= exp e * (laplace_cdf b - laplace_cdf a).
Proof.
  intros E%exp_le L. pose proof (cdf_grows a b L).
  apply (Rle_trans _ (exp (Rabs s) * (laplace_cdf b - laplace_cdf a))); [|nra].
  unfold Rabs. destruct Rcase_abs; [|apply cdf_shift_up; lra].
  assert (Up := cdf_shift_up (- s) (- b) (- a)). rewrite <- !Ropp_plus_distr, !cdf_mirror in Up. lra.
Qed.

Lemma laplace_type r scale grid : covers r (1 / scale) -> 0 < scale -> 0 < grid ->
  laplace scale grid ∈ Box r Real ⊸ Dist Pure Real.
Proof.
  intros R S G. pose proof (Rinv_0_lt_compat _ S) as I. assert (0 < grid / scale) by now apply Rdiv_lt_0_compat.
  assert (L : forall u, is_law (cell laplace_cdf (grid / scale) u)).
  { intros u. apply (cell_law _ (1 / 2)); auto using cdf_grows, cdf_mirror. intros t. pose proof (cdf_bounds t). lra. }
  assert (One : forall d x y k, Rabs (x - y) <= d ->
    cell laplace_cdf (grid / scale) (x / scale) k <= exp (1 / scale * d) * cell laplace_cdf (grid / scale) (y / scale) k).
  { intros d x y k D. eapply Rle_trans; [|apply (cdf_shift ((y - x) / scale))]; unfold cell.
    - right. f_equal; f_equal; lra.
    - unfold Rdiv. by_cases; nra.
    - lra. }
  apply (sensitive _ _ _ r _ R); [lra| |]; unfold laplace.
  - intros x _. rewrite on_grid_cells. now apply (image_on _ _ _ _ (law_on_all _ (L _))).
  - intros d x y D (_ & _ & W). rewrite !on_grid_cells. apply (close_image Max_composable); [unfold valid; simpl; nra|].
    apply Max_pair; try apply L. intros k. split; apply One; [|rewrite Rabs_minus_sym]; exact W.
Qed.

(** * Graded mechanisms *)

Lemma ceil_type {s} (T : type s) D g w f : 0 <= w -> (forall x, f x ∈ Dist Pure T) ->
  (forall x y, Rabs (x - y) <= w -> close D g (f x) (f y)) -> f ∈ Ceil w ⊸ Graded D g T.
Proof.
  intros W M C. split; [intros; apply M|]. intros d x y P N. rewrite <- (Rmult_1_l d).
  apply (step_by_step (rounded_reals w)); auto using rounded_stepped, metric; clear x y N.
  - intros; apply M.
  - intros x y (_ & _ & n & ? & H'). exists O. split; auto. simpl. f_equal. pose proof (pos_INR n). by_cases; nra.
  - intros x y (_ & _ & n & ? & H'). exists 1%nat. split; auto. exists (f y). split; [apply M|]. split; [apply C; nra|easy].
Qed.

Lemma normal_type D g t w sigma grid : normal_is D g t -> 0 < sigma -> 0 < grid -> 0 <= w <= t * sigma ->
  normal sigma grid ∈ Ceil w ⊸ Graded D g Real.
Proof.
  intros H S G W. apply ceil_type; [lra| |intros; apply H; lra].
  intros x. apply law_on_all, (H sigma grid x x); auto. by_cases; lra.
Qed.

Definition poisson_term rate n := exp (- rate) * rate ^ n / INR (fact n).
Lemma poisson_pos rate n : 0 <= rate -> 0 <= poisson_term rate n.
Proof.
  intros. repeat apply Rmult_le_pos; auto using pow_le, Rlt_le, exp_pos, Rinv_0_lt_compat, INR_fact_lt_0.
Qed.
Lemma exp_series x : 0 <= x -> tends (fun n => / INR (fact n) * x ^ n) (exp x).
Proof.
  intros X. set (f n := _). pose proof (proj2_sig (exist_exp x) : Un_cv (sum_f_R0 f) (exp x)) as L.
  assert (P : forall n, 0 <= f n)
    by (intros; apply Rmult_le_pos; auto using pow_le, Rlt_le, Rinv_0_lt_compat, INR_fact_lt_0).
  assert (S : forall n, finite_sum f (seq 0 (S n)) = sum_f_R0 f n).
  { induction n; [simpl; lra|]. rewrite seq_S, finite_app, IHn. simpl. lra. }
  apply (exhaust f (fun n => seq 0 (Datatypes.S n))); auto using seq_NoDup.
  - intros k. exists k. intros. apply in_seq. lia.
  - intros n. rewrite S. now apply sum_incr.
  - intros e E. destruct (L e E) as [n N]. exists n. specialize (N n (le_n n)). rewrite S. unfold R_dist in N. by_cases; lra.
Qed.
Lemma poisson_law rate : 0 <= rate -> is_law (poisson_term rate).
Proof.
  intros R. apply law_intro; auto using poisson_pos. pose proof (exp_inverse rate).
  apply (tends_eq _ _ _ _ (tends_scale (exp (- rate)) _ _ (exp_series rate R))); unfold poisson_term; intros; lra.
Qed.
Lemma poisson_hellinger a b : 0 <= a -> 0 <= b -> Rabs (a - b) <= 1 ->
  bounded HD2 (1 - exp (- 1 / 2)) (poisson_term a) (poisson_term b).
Proof.
  intros A B H. pose proof (law_tends _ (poisson_law a A)) as Ta. pose proof (law_tends _ (poisson_law b B)) as Tb.
  destruct (as_square a A) as (u & U & _ & Ea), (as_square b B) as (v & V & _ & Eb).
  pose proof (tends_plus _ _ _ _ (tends_scale (1 / 2) _ _ (tends_plus _ _ _ _ Ta Tb))
    (tends_scale (- exp (- (a + b) / 2)) _ _ (exp_series (u * v) (Rmult_le_pos _ _ U V)))) as T.
  eapply (at_most_le _ (fun n => hellinger (poisson_term a n) (poisson_term b n))); [|intros; apply Rle_refl|].
  - apply tends_bound; [intros; apply hellinger_pos|]. apply (tends_eq _ _ _ _ T); [|reflexivity]. intros n.
    rewrite hellinger_expand, <- sqrt_mult by auto using poisson_pos.
    rewrite (sqrt_lem_1 _ (exp (- (a + b) / 2) * (/ INR (fact n) * (u * v) ^ n))); [lra| | |].
    + auto using Rmult_le_pos, poisson_pos.
    + repeat apply Rmult_le_pos; auto using pow_le, Rmult_le_pos, Rlt_le, exp_pos, Rinv_0_lt_compat, INR_fact_lt_0.
    + assert (E : exp (- (a + b) / 2) * exp (- (a + b) / 2) = exp (- a) * exp (- b)) by (rewrite <- !exp_plus; f_equal; lra).
      unfold poisson_term. replace (a ^ n) with ((u * u) ^ n) by congruence. replace (b ^ n) with ((v * v) ^ n) by congruence.
      rewrite !Rpow_mult_distr. transitivity (exp (- a) * exp (- b) * (u ^ n * v ^ n / INR (fact n)) ^ 2); [rewrite <- E|]; lra.
  - enough (L : exp (- 1 / 2) <= exp (- (a + b) / 2) * exp (u * v)) by lra.
    rewrite <- exp_plus. apply exp_le. subst. destruct (Rle_dec u v); by_cases; nra.
Qed.
Lemma rate_pos x : 0 <= clip 0 (10 ^ 15) x.
Proof. unfold clip. by_cases; lra. Qed.
Lemma poisson_type : poisson ∈ Ceil 1 ⊸ Graded HD2 (1 - exp (- 1 / 2)) Int.
Proof.
  apply ceil_type; auto.
  - intros x. apply (image_on _ _ _ _ (law_on_all _ (poisson_law _ (rate_pos x)))). intros. apply whole_INR.
  - intros x y H. apply (close_image HD2_composable).
    + pose proof (exp_le (- 1 / 2) 0). rewrite exp_0 in *. unfold valid. simpl. lra.
    + pose proof (Rle_trans _ _ _ (clip_near 0 (10 ^ 15) x y) H) as C.
      split; [|split; [|split]]; first [apply poisson_law|apply poisson_hellinger]; auto using rate_pos.
      now rewrite Rabs_minus_sym.
Qed.
