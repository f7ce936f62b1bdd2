"""Every copula fitted to one set of quotes, with the errors and the correlations that each implies."""

from collections.abc import Sequence
from itertools import pairwise

from xlcdo._workbook import book as names
from xlcdo._workbook.templates.data.samples import sample_portfolio, sample_rates
from xlcdo._workbook.templates.layout import style
from xlcdo._workbook.templates.layout.block import Block
from xlcdo._workbook.templates.layout.charts import line_chart
from xlcdo._workbook.templates.layout.design import Design, Sheet, Table
from xlcdo._workbook.templates.layout.formulas import shown
from xlcdo._workbook.templates.parts import fits, market
from xlcdo._workbook.templates.parts.fits import LIVE, QUOTE_ROWS, SAVED, Comparison

# Only the nested model takes more than a second to fit.
_MODELS = {
    **dict.fromkeys(("gaussian", "student-t", "double-t", "nig", "stochastic-correlation", "rfl"), LIVE),
    **dict.fromkeys(("gumbel", "clayton", "frank", "joe", "amh"), LIVE),
    "gumbel tau_sector=fit": SAVED,
}
_STRIKES = pairwise((0.0, 0.03, 0.07, 0.1, 0.15, 0.3))
# The sample pool's upfronts, from base correlations that rise from 30% to 78%.
_UPFRONTS = (0.398, 0.0476, -0.0095, -0.0258, -0.0352)
_QUOTES: Table = [
    ["Maturity", "Attach", "Detach", "Upfront", "Spread"],
    *([market.MATURITIES[1], *pair, upfront, 100] for pair, upfront in zip(_STRIKES, _UPFRONTS, strict=True)),
]
_CHARTED_STRIKES, _CHART_ROWS = 7, 19
# Enough for the model `implied`.
_MODEL_ROWS = 160
_LABELS = {"Maturity": style.MATURITY, "Tranche": style.NUMBER, "Quote": style.TEXT}
_WRAPPED = {"text_wrap": True, "font_size": 10}

Columns = Sequence[tuple[Block | str, Block]]


def refit() -> None:
    terms = [list(pair) for pair in market.SAMPLE_TERMS.items()]
    fits.refit({"comparison": (sample_portfolio(), _QUOTES, sample_rates(), terms)}, list(_MODELS))


def build(book: Design) -> None:
    book.guide(
        "Model comparison",
        "Paste your own tables on Quotes, Portfolio and Rates, and set the valuation date on Terms.",
        "On Ranking, a live model is fitted on every change. A saved one prices the parameters on Fits.",
        "A saved fit that your inputs have put out of date is marked, and is not ranked. Set it to live, "
        "which may take some seconds, or to off.",
        "Type any model over another, with any parameters: nig beta=0, joe lgd=fit, or implied.",
        "Compare each model's prices, errors and implied correlations with the market's on the next sheets.",
    )
    about = "Each model's parameters, and its error under the objective on Terms."
    ranking = book.sheet("Ranking", "Model comparison", about, fits.WIDTHS)
    prices, errors, base, compound = (
        book.sheet(name, title, about, [11, 9, 9, *[11.5] * (len(_MODELS) + 1)])
        for name, title, about in (
            ("Prices", "Prices", "Each model's price, in the measure of the quote."),
            ("Errors", "Upfront errors", "Model less market, as an upfront at the quote's running spread."),
            ("Base", "Base correlations", "What each model's prices imply. A blank has no solution."),
            ("Compound", "Compound correlations", "The flat correlation that gives each model's price."),
        )
    )
    market.quotes_sheet(book, _QUOTES, size=QUOTE_ROWS)
    market.portfolio_sheet(book, size=300)
    market.rates_sheet(book)
    market.terms_sheet(book)
    saved = fits.saved_fits_sheet(book, "Fits", "comparison")

    comparison = Comparison(book, names.PORTFOLIO, names.QUOTES, names.RATES, names.TERMS, _MODEL_ROWS)
    found = comparison.rank(ranking, "B5", _MODELS, saved, "Ranking")
    ranking.offer(ranking.block("C6", len(found)), market.model_names(book))
    chart = comparison.error_chart(found, "Absolute upfront errors, by tranche")
    ranking.place(chart, f"B{len(found) + 7}", _CHART_ROWS, len(fits.WIDTHS))
    ranking.worksheet.fit_to_pages(1, 1)

    quoted: Columns = [("Market", comparison.market), *((fit.label, fit.prices) for fit in found)]
    table = _table(prices, "B5", comparison, quoted, "ModelPrices")
    market.show_spreads_in_bp(prices, table, kind=2, count=len(_MODELS) + 1)
    prices.keep_header(table)
    misses = [(fit.label, fit.upfront_errors) for fit in found]
    errors.keep_header(_table(errors, "B5", comparison, misses, "ModelErrors"))

    switches = ["TRUE", *(str(fit.on) for fit in found)]
    tables = [
        (label, _as_quotes(comparison, column, on), column)
        for (label, column), on in zip(quoted, switches, strict=True)
    ]
    order = _strike_order(comparison)
    compound.put("B5", "Root", style.HEADING)
    compound.input("C5", "Root", "first", style.TEXT, ("first", "second"))
    compound.put("D5", "A mezzanine price may have two, or none.", style.TEXT, style.NOTE)
    for sheet, kind in ((base, "base"), (compound, "compound")):
        columns = [(label, _implied(comparison, quotes, own, kind)) for label, quotes, own in tables]
        top = 5 if sheet is base else 7
        _table(sheet, f"B{top + _CHART_ROWS + 1}", comparison, columns, f"{kind.title()}ByModel")
        x, *ys = (_in_order(book, each, order) for each in (comparison.detach, *(y for _, y in columns)))
        series = [(label, y) for (label, _), y in zip(columns, ys, strict=True)]
        title = f"{kind.title()} correlation, at the first quote's maturity"
        chart = line_chart(book, title, x, series, ("Detachment", ""), first_leads=True)
        sheet.place(chart, f"B{top}", _CHART_ROWS, len(sheet.widths) - 1)
        sheet.worksheet.fit_to_pages(1, 1)
    book.headlines(
        {
            "Best fit": (fits.best("Ranking"), style.TEXT),
            "Quotes": (f"=COUNT({comparison.attach})", style.WHOLE),
        }
    )


def _table(sheet: Sheet, at: str, comparison: Comparison, columns: Columns, name: str) -> Block:
    """A row for each quote."""
    table = sheet.block(at, QUOTE_ROWS + 1, len(_LABELS) + len(columns), name, headed=True)
    sheet.worksheet.set_row(table.top, 42)
    labels = zip(_LABELS, (comparison.maturity, comparison.tranches, comparison.kind), strict=True)
    looks = [*_LABELS.values(), *[style.PERCENT] * len(columns)]
    for index, ((title, values), look) in enumerate(zip([*labels, *columns], looks, strict=True)):
        if isinstance(title, str):
            sheet.put(table.at(0, index), title, look, style.HEADER, _WRAPPED)
        else:
            sheet.formula(table.at(0, index), f"={title}", look, style.HEADER, _WRAPPED)
        sheet.array(table.at(1, index), shown(values), [look], QUOTE_ROWS)
    sheet.rule(table.body)
    sheet.print_down_to(table)
    return table


def _as_quotes(comparison: Comparison, prices: Block, on: str) -> Block:
    """Prices as a table of quotes. A model that is off gets prices out of reach, which cost no search."""
    hidden, corner = comparison.book.workings("Prices as quotes", 5)
    tranches = comparison.quotes.part(0, 0, QUOTE_ROWS + 1, 3)
    # A space reads as a blank, and keeps the arrays one size, so that `xlcdo recalc` searches only once.
    hidden.array(corner.at(), f'=IF({tranches}=""," ",{tranches})', [{}] * 3, tranches.height)
    upfront, spread = (f'IF(ISNUMBER({prices}),{prices},IF({on},"?",{beyond}))' for beyond in (1, 500_000))
    columns = {"Upfront": (upfront, '" "'), "Spread (bp)": (comparison.running, spread)}
    for index, (title, choices) in enumerate(columns.items(), 3):
        hidden.put(corner.at(0, index), title)
        cells = f'=IF({comparison.kind}=""," ",{comparison.by_kind(*choices)})'
        hidden.array(corner.at(1, index), cells, [{}], QUOTE_ROWS)
    return corner.part(0, 0, QUOTE_ROWS + 1, 5)


def _implied(comparison: Comparison, quotes: Block, prices: Block, kind: str) -> Block:
    hidden, corner = comparison.book.workings(f"{kind.title()} correlations", 6)
    formula = f'=IMPLIED_CORR(Portfolio,{quotes},Rates,"{kind}",Terms)'
    table = hidden.array(corner.at(), formula, [{}] * (5 if kind == "base" else 6), QUOTE_ROWS, headed=True)
    if prices is comparison.market:
        comparison.book.watch(f"{kind.title()} correlations", table)
    first, second = table.column(3), table.column(4)
    root = str(first) if kind == "base" else f'IF(ISNUMBER({prices})*(Root="second"),{second},{first})'
    return comparison.column("Shown", f'IF(ISNUMBER({prices})*ISNUMBER({root}),{root},"")')


def _strike_order(comparison: Comparison) -> Block:
    """The rows of the first maturity's quotes, by detachment. One at 100% would squeeze the chart."""
    maturity, detach = comparison.maturity, comparison.detach
    keys = comparison.column(
        "Strikes to chart",
        f'IF(({maturity}={maturity.part(0, 0)})*ISNUMBER({detach})*({detach}<1),{detach},"")',
    )
    hidden, corner = comparison.book.workings("Their order", 1)
    for row in range(_CHARTED_STRIKES):
        hidden.formula(corner.at(row), f'=IFERROR(MATCH(SMALL({keys},{row + 1}),{keys},0),"")')
    return corner.part(0, 0, _CHARTED_STRIKES)


def _in_order(book: Design, column: Block, order: Block) -> Block:
    hidden, corner = book.workings("In order", 1)
    for row in range(order.height):
        position = order.part(row, 0)
        hidden.formula(corner.at(row), f'=IF({position}="","",INDEX({column},{position}))')
    return corner.part(0, 0, order.height)
