"""All the rows of some people, as the block that a kernel takes."""

from __future__ import annotations

from collections.abc import Sequence, Set

import numpy as np

from fuzzc_runtime.data.array_types import Array
from fuzzc_runtime.data.block import MemberRows, PeopleRows, Persons, Rows
from fuzzc_runtime.data.columns import Path
from fuzzc_runtime.data.members import Member
from fuzzc_runtime.data.text import Text
from fuzzc_runtime.privacy.people.arrangement import arranged
from fuzzc_runtime.privacy.people.ordering import scattered, starts_of_runs, unscattered


def block_of(
    members: Sequence[Member], tables: Sequence[Rows], stages: Sequence[Set[Path]], start: int
) -> PeopleRows:
    """`tables` have the rows of `members` that are `with_ids`, in any order.

    The block has the columns of the `stages`.
    """
    ids, digests = _numbered([x[m.link] for m, x in zip(members, tables, strict=True)])
    values, presence, people, sizes = dict[Path, Array | Text](), dict[Path, Array](), [], []
    for member, rows, own in zip(members, tables, ids, strict=True):
        paths = [member.inside(stage) for stage in stages]
        rows, own = arranged(rows.only(set[Path]().union(*paths)), scattered(own), paths)
        seen = member.as_seen(rows)
        values |= seen.values
        presence |= seen.presence
        firsts = np.flatnonzero(starts_of_runs(own))
        people.append(own.take(firsts))
        sizes.append(np.diff(firsts, append=rows.count))
    if members[0].field is None:
        person = np.repeat(np.arange(len(people[0])), sizes[0])
        tags = _tags(people[0], digests, sizes[0])
        return PeopleRows(start, len(person), values, presence, person, *tags)
    everyone = np.sort(np.concatenate(people))
    everyone, own_rows = everyone[starts_of_runs(everyone)], {}
    for member, own, counts in zip(members, people, sizes, strict=True):
        person = np.repeat(everyone.searchsorted(own), counts)
        own_rows[str(member.field)] = MemberRows(len(person), person)
    person = np.arange(len(everyone))
    tags = _tags(everyone, digests, np.ones_like(person))
    return Persons(start, len(person), values, presence, person, *tags, own_rows)


def _numbered(ids: Sequence[Array | Text]) -> tuple[list[Array], Array | None]:
    """Ids as numbers. Strings get codes that are equal only if they are, and a digest for each."""
    texts = [each for each in ids if isinstance(each, Text)]
    if not texts:
        return list(map(np.asarray, ids)), None
    if not all(text.words.distinct and text.words is texts[0].words for text in texts):
        texts = [text.compacted() for text in texts]
    codes, words = Text.sharing_words(texts)
    return codes, words.digests


def _tags(people: Array, digests: Array | None, sizes: Array) -> tuple[Array, Array]:
    """A string's code depends on the other rows, so its tags are a hash of the string itself."""
    words = unscattered(people)
    if digests is None:
        return (tags := words.repeat(sizes)), np.broadcast_to(np.uint64(0), tags.shape)
    first, second = digests.take(words.view(np.int64), axis=1).repeat(sizes, axis=1)
    return first, second
