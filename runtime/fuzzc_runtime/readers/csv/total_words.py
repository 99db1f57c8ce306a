"""The words with which people label a line of totals."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from enum import IntEnum

_LABEL_LENGTH = 80


class TotalsLabel(IntEnum):
    """How much a cell's text alone says that its line sums up others."""

    NONE = 0
    POSSIBLE = 1
    """It has a word such as `All` or `Average`, which is also a category or a name."""
    LIKELY = 2
    """It has a word for a total among others, as in `Total pay` and `Total Recall`."""
    CERTAIN = 3


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    if not letters.isascii():
        letters = "".join(each for each in letters if unicodedata.category(each)[0] != "M")
    return re.findall(r"[^\W_]+", letters)


_TOTALS = frozenset(
    _words("""
    total totals subtotal subtotals grandtotal sum totaux totale totali subtotale totales totais
    totaal totalen eindtotaal subtotaal summe gesamt gesamtsumme gesamtergebnis gesamtbetrag
    insgesamt zusammen zwischensumme endsumme totalt totalsumma delsumma ialt tilsammen samtals
    yhteensä kokku kopā išviso razem ogółem łącznie celkem součet spolu celkom összesen végösszeg
    ukupno skupaj gjithsej toplam cəmi cyfanswm iomlán guztira jumla jumlah kabuuan tổngcộng tổngsố
    recordcount rowcount numberofrecords numberofrows totalrecords totalrows totalcount
    σύνολο итого итог всего разом усього всього общо укупно вкупно барлығы ընդամենը სულ סהכ סךהכל
    المجموع مجموع الإجمالي إجمالي جمعکل कुल कुलयोग মোট மொத்தம் మొత్తం รวม รวมทั้งหมด รวมทั้งสิ้น
    ยอดรวม 合計 合计 総計 总计 總計 小計 小计 総合計 总和 總和 共计 総数 总数
    합계 총계 소계 총합계 총합
    """)
)
_QUALIFIERS = frozenset(
    _words("""
    grand sub report overall all running final net gross page table column of the général générale
    geral generaal algemeen gran sous complessivo parziale celkový genel ara общий общ γενικό
    keseluruhan besar kuu الكلي العام
    """)
)
_DOUBTFUL = frozenset(
    _words("""
    all overall everyone combined summary result results sums count average avg mean median somme
    ensemble tous moyenne alle ergebnis mittelwert durchschnitt suma soma somma summa som todos
    tutti media promedio gemiddelde samlet viso tổng сумма среднее جمع योग
    計 计 全体 平均 계 전체 평균
    """)
)


def label_of(text: str) -> TotalsLabel:
    """Case, accents, punctuation and spaces within a word do not matter."""
    words = _words(text[:_LABEL_LENGTH])
    telling = [word for word in words if word not in _QUALIFIERS]
    if "".join(words) in _TOTALS or (telling and _TOTALS.issuperset(telling)):
        return TotalsLabel.CERTAIN
    if _TOTALS.intersection(words):
        return TotalsLabel.LIKELY
    return TotalsLabel.POSSIBLE if _DOUBTFUL.intersection(words) else TotalsLabel.NONE


def mentions_total(texts: Iterable[str]) -> bool:
    """Whether any of many cells has a word for a total, sooner than `label_of` would tell."""
    return not _TOTALS.isdisjoint(_words(" ".join(text[:_LABEL_LENGTH] for text in set(texts))))
