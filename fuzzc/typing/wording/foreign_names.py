"""How Fuzz writes what SQL, pandas, Polars, NumPy, Python and privacy libraries have names for.

Each piece of Fuzz stands in backticks, and the tests check every one. In them `db` is a bag of
records, `visits` a `users` table, `xs` a bag of numbers, `v` a vector, `m` an optional, `s` a
string, `d` a date and `t` a datetime.
"""

import re
from collections.abc import Mapping

_TWO_COLUMNS = '[1, [("age", 0, 100), ("cost", 0, 500)]](map(db, fun r => [r.age, r.cost]))'

_COLUMN = "`map(db, fun r => r.cost)`"
_GROUPS = '`group_by[["a", "b"]](db, fun r => r.site, fun g => laplace[1](count(g)))`'

_TABLES = {
    "count size nrow nrows n_rows num_rows n height shape tally row_count private_count": (
        "write `count(db)`, and release it as `laplace[1](count(db))`"
    ),
    "len nchar char_length character_length len_chars str_len strlen length": (
        "write `count(db)` for a table's rows, or `length(s)` for a string's letters"
    ),
    "count_if countif count_nonzero": "write `count(filter(db, fun r => r.age > 30))`",
    "count_distinct distinct_count nunique n_unique n_distinct approx_count_distinct"
    " approx_n_unique": (
        "write `count(distinct(map(db, fun r => r.site)))`, or `count_users(visits)` for people"
    ),
    "privacy_id_count count_people distinct_privacy_id": "write `count_users(visits)`",
    "distinct unique drop_duplicates dedup dedupe duplicated set": "write `distinct(db)`",
    "filter where query having loc mask subset keep": (
        "write `filter(db, fun r => r.age > 30)` to keep rows, or `if x > 0 then x else y` to"
        " choose a value"
    ),
    "map apply applymap transform map_elements map_rows row_by_row pluck pull get_column values"
    " col column select_column select_columns": f"write {_COLUMN}",
    "select project drop rename alias": (
        "write `map(db, fun r => {place = r.site, age = r.age})` to pick and name columns"
    ),
    "assign with_column with_columns mutate": (
        "write `map(db, fun r => {...r, adult = r.age >= 18})`"
    ),
    "group_by agg aggregate summarize summarise partition_by group by over": f"write {_GROUPS}",
    "value_counts count_by count_by_categories count_per_key counter bincount freq": (
        'write `laplace[1](group_by[["a", "b"]](db, fun r => r.site, count))`; for keys that are'
        " not known, `discover[1, 1e-6](db, fun r => r.site, fun g => laplace[1](count(g)))`"
    ),
    "histogram hist cut qcut digitize width_bucket bin_column find_bin binning_spec": (
        "make each row's bin its key: `laplace[1](group_by[10](db, fun r => r.age // 10, count))`"
    ),
    "crosstab pivot pivot_table histogram2d unstack cube rollup": (
        'write `laplace[1](group_by[cross(["a", "b"], 10)](db, fun r => (r.site, r.age // 10),'
        " count))`"
    ),
    "resample date_trunc truncate_date group_by_dynamic to_period": (
        "group by a part of the date: `group_by[range(1, 13)](db, fun r => month(r.day), count)`"
    ),
    "key_set with_keys public_partitions reindex": (
        'list the keys, as in `group_by[["a", "b"]](db, fun r => r.site, count)`, or take them from'
        " a public table: `group_on(db, map(towns, fun r => r.site), fun r => r.site, count)`"
    ),
    "select_partitions get_groups partition_selection private_group_by laplace_threshold": (
        "write `discover[1, 1e-6](db, fun r => r.site, fun g => laplace[1](count(g)))`"
    ),
    "join merge inner_join join_public lookup vlookup": (
        'write `join["site", 1](db, towns)`, for a public right side and at most 1 match a row'
    ),
    "left_join left_outer_join outer_join right_join full_join": (
        'write `left_join["site", 1](db, towns)`, with the private table on the left'
    ),
    "join_private": (
        "declare both tables in one people type, and write"
        ' `each_user(shop, fun p => join["id"](p.orders, p.customers))`'
    ),
    "semi_join anti_join exists": (
        "write `filter(db, fun r => is_in(r.site, map(towns, fun q => q.site)))`"
    ),
    "union union_all append vstack concatenate bind_rows rbind extend": "write `union(db, db)`",
    "flat_map explode unnest flatten melt": (
        'write `flat_map[3](db, fun r => split_text(r.site, ","))`, for at most 3 rows from each'
    ),
    "sort sorted sort_values sort_by order_by arrange rank argsort nlargest nsmallest top": (
        "release first, and sort in Python: a table has no order. For the commonest keys, write"
        ' `top_k[1, 2](group_by[["a", "b"]](db, fun r => r.site, count))`'
    ),
    "head tail limit first last take iloc nth": (
        "use `bound_by[3](visits, fun r => r.day)` for each person's first rows: a table has no"
        " order"
    ),
    "row_number shift lag lead rolling diff": (
        "write `each_user(visits, fun own => in_order(own, fun r => r.day))`, whose rows have a"
        " rank, and a previous and a next row"
    ),
    "sample tablesample": "write `subsample[0.1](db, fun part => laplace[1](count(part)))`",
    "bound enforce truncate max_rows_per_id max_contributions truncate_per_group drop_excess"
    " max_contributions_per_partition max_rows_per_group_per_id": (
        "write `bound[3](visits)`, for at most 3 rows of each person"
    ),
    "max_groups_per_id max_partitions_contributed truncate_num_groups": (
        'give it after the keys: `group_by[["a", "b"], 1](visits, fun r => r.site, count_users)`'
    ),
    "collect compute lazy copy reset_index to_frame to_list to_numpy to_pandas evaluate release": (
        "leave it out, and end with a mechanism: `laplace[1](count(db))`"
    ),
    "read_csv read_parquet read_excel scan_csv scan_parquet open load data_frame": (
        "make the table a parameter, as in `fun (db: bag {age: int}) => laplace[1](count(db))`,"
        " and name the file when the program is run"
    ),
    "print display show describe plot": (
        "return what is to be seen: `bind n <- laplace[1](count(db)); return {rows = n}`"
    ),
}

_STATISTICS = {
    "sum bounded_sum private_sum dp_sum sized_bounded_sum sum_per_key fsum": (
        "write `laplace[1, auto](sum[0, 100](xs))`, which clips each value to 0 and 100; or"
        " `auto_sum[1](xs)`, which finds the bounds"
    ),
    "mean avg average bounded_mean private_mean dp_mean mean_per_key": (
        "write `mean[1, 0, 100](xs)`, for ε = 1 and values from 0 to 100; or `auto_mean[1](xs)`,"
        " which finds the bounds"
    ),
    "stddev std stdev sd stddev_pop stddev_samp standard_deviation pstdev"
    " bounded_standard_deviation": (
        "write `stddev[1, 0, 100](xs)`, for ε = 1 and values from 0 to 100"
    ),
    "variance var var_pop var_samp pvariance bounded_variance": (
        "write `variance[1, 0, 100](xs)`, for ε = 1 and values from 0 to 100"
    ),
    "median": "write `median[1, 0, 100](xs)`, for ε = 1 and values from 0 to 100",
    "quantile quantiles percentile percentile_cont percentile_disc quantile_cont approx_quantile"
    " approx_quantiles approx_percentile private_quantile bounded_quantiles ntile iqr": (
        "write `quantile[1, 0.9, 0, 100](xs)`, for ε = 1 and values from 0 to 100; for several"
        " levels, `quantiles[1, [0.25, 0.75], 0, 100](xs)`"
    ),
    "max maximum amax fmax": (
        "write `max(x, y)` for two numbers; one row decides a table's largest, so release"
        " `quantile[1, 0.99, 0, 100](xs)`. Of a person's own rows, it is `greatest(xs)`"
    ),
    "min minimum amin fmin": (
        "write `min(x, y)` for two numbers; one row decides a table's smallest, so release"
        " `quantile[1, 0.01, 0, 100](xs)`. Of a person's own rows, it is `least(xs)`"
    ),
    "approx_bounds get_bounds": "write `bounds[1](xs)`",
    "mode idxmax idxmin most_common exponential exponential_mechanism report_noisy_max noisy_max"
    " report_noisy_max_gumbel": (
        'write `select[1](group_by[["a", "b"]](db, fun r => r.site, count))`; of a released'
        " vector, `argmax(v)`"
    ),
    "any all bool_or bool_and every": (
        "count the rows that pass: `laplace[1](count(filter(db, fun r => r.age > 30)))`"
    ),
    "corr corrcoef": f"write `correlation{_TWO_COLUMNS}`",
    "cov covar_pop": f"write `covariance{_TWO_COLUMNS}`",
    "pca": f"write `principal_components{_TWO_COLUMNS}`",
    "ols lm regr_slope linregress polyfit": f"write `linear_regression{_TWO_COLUMNS}`",
    "laplace laplace_mechanism base_laplace add_noise noise add_laplace_noise": (
        "write `laplace[1](count(db))`, for ε = 1"
    ),
    "geometric discrete_laplace geometric_mechanism base_discrete_laplace": (
        "write `geometric[1](count(db))`, for ε = 1"
    ),
    "gaussian gauss gaussian_mechanism base_gaussian discrete_gaussian gaussian_analytic": (
        "write `gaussian[1, 1e-6](count(db))`, for ε and δ, or `gaussian_zcdp[0.5](count(db))`"
    ),
    "sparse_vector svt": "write `above_threshold[1](v, 100)`",
    "randomized_response_bool randomised_response": "write `randomized_response[1](1)`",
    "random rand uniform randint choice": "draw from a mechanism, such as `bernoulli(0.5)`",
    "compose composition basic_composition sequential_composition session query_builder context"
    " budget_accountant pure_dp_budget privacy_budget": (
        "bind one release after another, and their costs add:"
        " `bind n <- laplace[0.5](count(db)); laplace[0.5](sum[0, 1](xs))`"
    ),
    "zcdp_to_approxdp fix_delta": "write `approx[1e-6](gaussian_zcdp[0.5](count(db)))`",
}

_SCALARS = {
    "true": "write `true`",
    "false": "write `false`",
    "infinity inf": "write `inf`",
    "none null nil na nat nan is_null is_na is_none is_nan is_missing": (
        "write `is_missing(m)` to test for a missing value, or `m ?? 0` to replace one"
    ),
    "not_null not_na is_not_null": "write `not is_missing(m)`",
    "coalesce fillna fill_null fill_nan if_null nvl impute_constant replace_null_and_nan"
    " nan_to_num": "write `m ?? 0`",
    "dropna drop_null drop_nulls drop_null_and_nan": (
        "write `present(map(db, fun r => r.tip))`, or `filter(db, fun r => not is_missing(r.tip))`"
    ),
    "nullif": "write `if x == 0 then inr(()) else inl(x)`",
    "is_in in": 'write `is_in(s, ["a", "b"])`',
    "between is_between": "write `1 <= x and x <= 9`",
    "when case_when iif iff if_else otherwise decode": "write `if x > 0 then x else y`",
    "and logical_and": "write `x > 0 and y > 0`",
    "or logical_or": "write `x > 0 or y > 0`",
    "not logical_not": "write `not is_missing(m)`",
    "clip clamp winsorize": "write `clip[0, 100](x)`",
    "pow power square": "write `x ** 2`",
    "mod fmod remainder": "write `x % 2`",
    "div divide truediv floordiv": "write `x / y`, or `x // y` to round down",
    "ln log log10 log2 log1p": "write `log(x)`, or `log(x) / log(10)` for another base",
    "ceiling": "write `ceil(x)`",
    "fabs absolute": "write `abs(x)`",
    "round rint around": "write `round(x)`, or `round(x * 100) / 100` for two decimals",
    "sign": "write `if x > 0 then 1 else if x < 0 then -1 else 0`",
    "expit logistic": "write `sigmoid(x)`",
    "pi": "write its digits: `3.141592653589793`",
    "int integer to_int trunc int64": (
        "write `floor(x)` for a number, `parse_int(s)` for a string, or `if x > 0 then 1 else 0`"
        " for a condition"
    ),
    "float real double to_float to_real float64 to_numeric": (
        "write `parse_real(s)` for a string; a whole number needs no converting"
    ),
    "str string to_string to_char repr format": "write `to_str(x)`",
    "cast astype try_cast convert cast_default": (
        "write `to_str(x)`, `parse_int(s)`, `parse_real(s)`, `floor(x)` or `to_date(t)`"
    ),
    "like ilike": (
        'write `contains(s, "a")`, `starts_with(s, "a")` or `ends_with(s, "a")`, of `lower(s)` to'
        " ignore case"
    ),
    "rlike regexp regexp_like regexp_matches regexp_contains match fullmatch search": (
        'write `matches["^a.*z$"](s)`'
    ),
    "find instr strpos charindex includes": 'write `contains(s, "a")`',
    "to_lowercase to_lower lcase casefold": "write `lower(s)`",
    "to_uppercase to_upper ucase": "write `upper(s)`",
    "strip strip_chars lstrip rstrip ltrim rtrim btrim": "write `trim(s)`",
    "substr substring left right mid": "write `slice(s, 0, 3)`, which counts from 0",
    "split split_part string_split str_split": 'write `split_text(s, ",")`',
    "concat cat concat_ws concat_str paste": (
        'write `concat(s, "a")` for strings, or `union(db, db)` for tables'
    ),
    "replace_all regexp_replace sub": 'write `replace(s, "old", "new")`',
    "to_datetime strptime to_timestamp timestamp": 'write `parse_datetime["%Y-%m-%d"](s)`',
    "strftime extract date_part date_format": "write `year(d)`, `month(d)`, `hour(t)` or the like",
    "date normalize": 'write `to_date(t)` for the day of a time, or `date("2024-01-31")`',
    "day_of_week dow isodow isoweekday day_name": "write `weekday(d)`, which is 1 for Monday",
    "week week_of_year isocalendar": "write `iso_week(d)`",
    "day_of_month": "write `day(d)`",
    "date_diff days total_days": 'write `days_between(date("2024-01-01"), d)`',
    "total_seconds epoch timestamp_diff": 'write `seconds_between(date("2024-01-01"), t)`',
    "date_add timedelta interval date_offset duration": "write `add_days(d, 7)`",
    "now today current_date current_timestamp": (
        'write the day, as in `date("2024-01-31")`, or take it as a public parameter'
    ),
    "arange linspace date_range generate_series seq": (
        'write `range(0, 100, 10)`, or `range(date("2024-01-01"), date("2024-02-01"))`'
    ),
    "array list zeros ones full enumerate zip": "write `[x, y]`, or `[0.0 for k in 10]`",
    "product cartesian_product cross_join": 'write `cross(["a", "b"], 10)` for pairs of keys',
    "cumulative_sum accumulate": "write `cumsum(v)`",
    "matmul inner": "write `dot(v, v)`",
    "norm": "write `sqrt(dot(v, v))`",
    "reduce fold while iterate": "write `loop[10](0.0, fun last => laplace[0.1](count(db)))`",
    "dict struct": "write `{low = x, high = y}`",
    "lambda fn function": "write `filter(db, fun r => r.age > 30)`",
}

_TYPES = {
    "real float float32 float64 double decimal numeric number f32 f64 num": "write `real`",
    "int integer long bigint smallint tinyint int8 int16 int32 int64 uint32 uint64 i32 i64 nat": (
        "write `int`"
    ),
    "str string text varchar char utf8 object category categorical enum uuid": "write `str`",
    "bool boolean bit": "write `bool`",
    "date date32": "write `date`",
    "datetime timestamp timestamptz datetime64 time": "write `datetime`",
    "bag data_frame lazy_frame df frame table dataset relation p_collection series column": (
        "write `bag {age: int, site: str}`, or `users[id] {id: int, age: int}` if a person may have"
        " many rows"
    ),
    "vec list array ndarray vector sequence": (
        "write `bag real` for a table's column, or `vec[3] real` for three numbers"
    ),
    "optional option maybe nullable none null": "write `int?` for a value that may be missing",
    "dict struct record row": "write `{age: int, site: str}`",
    "tuple pair": "write `int * str`",
    "private secret": "leave it out: a parameter is private unless it is like `public real`",
}

MODULES = frozenset(
    {"np", "numpy", "pd", "pandas", "pl", "polars", "math", "statistics", "scipy", "re", "dp"}
    | {"opendp", "pydp", "diffprivlib", "tmlt", "F", "random", "itertools"}
)
"""What stands before a dot elsewhere, as in np.log."""

ACCESSORS = frozenset({"str", "dt", "cat", "dp"})
"""What stands between a column and its method elsewhere, as in name.str.lower()."""


def _plain(name: str) -> str:
    """One spelling for BoundedSum, bounded_sum and make_bounded_sum."""
    return re.sub("^(make|then)_|^nan(?=[msvqp])|_", "", name.lower())


def _by_name(*sections: Mapping[str, str]) -> Mapping[str, str]:
    rows = (row for section in sections for row in section.items())
    return {_plain(name): hint for names, hint in rows for name in names.split()}


VALUES, TYPES = _by_name(_TABLES, _STATISTICS, _SCALARS), _by_name(_TYPES)


def spelling_of(name: str, among: Mapping[str, str] = VALUES) -> str | None:
    return among.get(_plain(name))
