"""Combinations of rows, groups, people and draws that random programs reach too seldom."""

from random import Random

import pytest

from fuzzc_runtime.core.passes import scanning
from tests.evidence.differential import Subject
from tests.evidence.generator import programs
from tests.evidence.seeds import LONG
from tests.support import compiled

PROGRAMS = {
    "noisy thresholds in nested groups": """
        bind top <- laplace[1](x + count(db));
        group_by[["a", "bb"]](db, fun r => r.t, fun g =>
          bind cut <- laplace[1, auto](sum[0, 3](map(g, fun r => r.a + p)));
          group_by[[true, false]](g, fun r => r.a + top < cut, fun h =>
            bind own <- geometric[1](count(h));
            laplace[1, auto](sum[-4, 4](map(h, fun r => r.c * own + cut - top)))))""",
    "a group's own draw as each row's vector": """
        group_by[3](db, fun r => r.c, fun g =>
          bind v <- laplace[1]([count(g), p]);
          laplace[1](sum_l1[1](map(g, fun r => v))))""",
    "rows that read a public table": """
        laplace[1, auto](group_by[3](db, fun r => count(filter(ref, fun q => q.a < r.a + k)) % 3,
          fun g => sum[-9, 9](map(g, fun r =>
            group_by[3](ref, fun q => q.c - r.c, fun h =>
              sum[0, 8](map(h, fun q => q.a)))[r.id]))))""",
    "rows that read public people": """
        laplace[1, auto](sum[0, 40](map(db, fun r => sum[0, 9](per_user(
          filter(crowd, fun q => q.c <= r.c + k), fun rows => count(rows) + r.id)))))""",
    "a person's rows inside a function of those rows": """
        bind t <- laplace[1](x);
        laplace[1, auto](sum[0, 30](per_user(people, fun rows =>
          sum[0, 9](map(rows, fun r => count(filter(rows, fun q => q.a <= r.a + t)))))))""",
    "a person's own groups": """
        laplace[1, auto](sum_l1[64](per_user(people, fun rows =>
          group_by[3](union(rows, ref), fun r => r.c + k, fun g =>
            count(filter(g, fun r => r.id < count(g) + count(rows)))))))""",
    "people in noisy groups": """
        bind shift <- geometric[1](n);
        group_by[3, 3](people, fun r => (r.c + shift) % 3, fun g =>
          bind size <- geometric[1](count_users(g));
          group_by[[true, false], 2](g, fun r => r.c < size, fun h =>
            laplace[1, auto](sum[0, 9](per_user(h, fun rows => count(rows) + size))
              + count(bound[2](h)))))""",
    "k-means in each group": """
        group_by[[true, false]](db, fun r => r.f, fun g =>
          loop[2]([[p, 0.5], [w[0], w[1]]], fun centres =>
            group_by[2](g, fun r => argmin(map(centres, fun c => total(abs(c - r.e)))), fun near =>
              laplace[1, auto](sum_l1[32](map(near, fun r => clip[-8, 8](r.e)))))))""",
    "tables through noisy branches": """
        bind heads <- randomized_response[1](n);
        let rows = if heads then filter(db, fun r => r.f) else union(bound[8](people), ref) in
        let (high, low) = split(rows, fun r => r.a > p) in
        for key in 3 do geometric[1](count([high, low, rows][key]))""",
    "discover in discover": """
        discover[1, 1e-9, 8](people, fun r => if r.f then r.t else s, fun g =>
          bind size <- geometric[0.1](count_users(g));
          bind inner <- discover[0.1, 1e-12, 8](g, fun r => r.c % (size + k), fun h =>
            laplace[0.1, auto](sum[0, 9](per_user(h, fun rows => count(rows) + size))));
          return {size = size, inner = inner})""",
    "discover after a loop, in groups": """
        bind state <- loop[3](k, fun state => geometric[0.1](n + count(db) - state));
        group_by[2](db, fun r => r.id % 2, fun g =>
          if state > 0
          then discover[1, 1e-9](g, fun r => r.c + state, fun h => laplace[1](count(h)))
          else discover[1, 1e-9](union(g, ref), fun r => r.id, fun h =>
            gaussian[1, 1e-9](count(h))))""",
    "groups as tables, read by fewer keys": """
        group_by[2](db, fun r => r.id % 2, fun h =>
          let parts = group_by[5](h, fun r => r.c + k, fun g => g) in
          for key in 2 do geometric[1](count(parts[key])))""",
    "a transposed key in a group": """
        let parts = group_by[2](db, fun r => r.id % 2, fun g => g) in
        for g in 2 do laplace[1, auto](total([total([sum[0, 9](map(parts[g], fun r =>
          let m = [[r.c + g + a + 2 * b for b in 2] for a in 3] in
          [1, 2, 4, 8][m[j][i]] * (i + 1))) for j in 3]) for i in 2]))""",
    "repeated draws of a constant vector": """
        bind heads <- randomized_response[1](n);
        laplace[1, auto](sum_l2[8](map(db, fun r => [if heads then r.c + k else 1 for j in 4])))""",
    "a vector merged with one that holds it": """
        let v = [inl(p), inl(2)] in
        let u = if k > 5 then v else [inr(v), inr(v)] in
        bind last <- loop[2](u, fun state => return state);
        return (u[0], [v, u][1][0], last)""",
    "draws that agree in some blocks only": """
        let below = fun (c: public int) => count(filter(ref, fun q => q.c < max(c, 0) * k)) in
        bind total <- geometric[1, auto](sum[0, 9](map(db, fun r => below(r.c))));
        discover[1, 1e-9](db, fun r => below(r.c), fun g => geometric[1](count(g) + total))""",
    "NaN and infinities in rows": """
        laplace[1, auto](sum_l1[64](map(db, fun r =>
          let odd = [sqrt(r.a), 1 / r.e[0], log(r.e[1] * p)] in
          [argmax(odd), argmin(odd), clip[-2, 2](total(odd)), clip[-3, 3](floor(odd[k])),
           clip[1, 2](max(odd[0], odd[2])), r.c % r.id, if odd[0] != odd[0] then 1 else 0])))""",
    "a join whose keys vary along a group of its right side": """
        let keyed = fun (t: public bag Row, j: public int) => map(t, fun r => {j = r.c + j}) in
        for i in 2 do geometric[1, auto](sum[0, 99](flat_map[99](
          group_by[2](db, fun r => r.id % 2, fun g => g)[i], fun v => map(
            join["j"](keyed(ref, v.c + i), keyed(filter(ref, fun q => q.id == v.id), k)),
            fun z => z.j + 9))))""",
    "a pass inside a pass over distinct rows that differ by draw": """
        geometric[1, auto](sum[0, 99](map(distinct(map(db, fun r => r.c * k)), fun c =>
          count(filter(ref, fun q => q.c < c)) + count(filter(ref, fun q => q.id > c)))))""",
    "the library": """
        let values = map(db, fun r => r.a + p) in
        bind middle <- quantile[1, 0.25, -4, 12](values);
        bind spread <- variance[1, -4, 12](values);
        bind clipped <- noisy_sum[1](values, -1, middle);
        return (middle, spread, clipped)""",
}


_CASES = [(name, small) for name in PROGRAMS for small in (False, True)]


@pytest.mark.parametrize(
    ("name", "one_row_blocks"), [x for x in _CASES if LONG or x != ("the library", False)]
)
def test_agrees_with_the_interpreter(name, one_row_blocks, monkeypatch):
    if one_row_blocks:
        monkeypatch.setattr(scanning, "_WORKING_NUMBERS", 1)
    program = Subject(compiled(programs.around(PROGRAMS[name])))
    varied = {"p": ([0.5, -2.25], -1), "k": ([1, 2], -1), "x": ([0.0, 3.0], -1), "n": ([0, 5], -1)}
    for random in map(Random, range(20 if LONG else 1 if name == "the library" else 4)):
        assert program.compare_batch(programs.inputs(random), varied, None)
