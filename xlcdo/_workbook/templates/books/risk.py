"""A book of trades: its sensitivities, hedges and largest names, and a grid of scenarios."""

from collections.abc import Mapping

from xlcdo._workbook import book as names
from xlcdo._workbook.templates.layout import style
from xlcdo._workbook.templates.layout.block import Block
from xlcdo._workbook.templates.layout.charts import bar_chart
from xlcdo._workbook.templates.layout.design import Design, Sheet
from xlcdo._workbook.templates.layout.formulas import first_true, shown, why
from xlcdo._workbook.templates.layout.style import Style
from xlcdo._workbook.templates.parts import market, pricing

_LARGEST, _TENOR_ROWS = 10, 20
_SPREAD_MOVES = (-0.25, -0.1, 0, 0.25, 0.5)
_CORRELATION_MOVES = (-0.1, -0.05, 0, 0.05, 0.1)
_MOVE = {**style.NUMBER, "num_format": "+0%;-0%;0%"}


def build(book: Design) -> None:
    book.guide(
        "Tranche risk",
        "Paste your own tables on Trades, Quotes, Portfolio and Rates, and set the valuation date on Terms. "
        "The trades are priced on the base correlations that the quotes imply.",
        "Amounts are gains to the holder. CS01 is for a rise of 1 bp in par spreads, with correlations held; "
        "Correlation 01 and Recovery 01 are for a rise of one point, and Rate 01 of 1 bp.",
        "A hedge is the notional of protection to buy: on the index in Risk, on each name in Names, and on "
        "the quoted tranches with the index in Hedges.",
        "Type other moves in the grid on Overview. On the xlcdo tab, Risk fills Saved, and is audited.",
    )
    about = "The book's scenarios, and the names that matter most."
    overview = book.sheet("Overview", "Tranche risk", about, [11.5] * 12)
    trades = book.sheet(
        "Risk", "Risk by trade", "Each trade's value and sensitivities.", pricing.SUMMARY_WIDTHS
    )
    about = "Each name's CS01, jump to default and hedge, for the whole book."
    by_name = book.sheet("Names", "Risk by name", about, [44, 18, 18, 18])
    by_tenor = book.sheet("Tenors", "Risk by tenor", "The book's CS01 to each tenor.", [13, 13, 3, 70])
    about = "The book's risk to each base correlation, and the quoted tranches that offset it and the CS01."
    hedges = book.sheet("Hedges", "Skew risk and hedges", about, [13, 11, 16, 3, 11, 13, 11, 11, 11, 18])
    skew = pricing.skew_sheet(book)
    market.trades_sheet(book)
    market.quotes_sheet(book)
    market.portfolio_sheet(book, size=market.FEWER_NAME_ROWS)
    market.rates_sheet(book)
    market.terms_sheet(book, {**market.SAMPLE_TERMS, "index": None, "delta rule": None})
    about = "Values that the button Risk writes. They stay until it is pressed again."
    saved = book.sheet("Saved", "Saved risk", about, pricing.SUMMARY_WIDTHS)
    columns = list(pricing.SUMMARY.values())
    saved.keep_header(
        saved.output("B5", names.RISK_REPORT, list(pricing.SUMMARY), columns, market.TRADE_ROWS)
    )

    base = pricing.base_correlations(skew, names.MODEL)
    summary = pricing.trade_risk(trades, "B5")
    columns = [style.TEXT, *[style.WHOLE] * 3]
    each_name = by_name.results(
        "B5", "Risk by name", pricing.risk("names"), columns, market.FEWER_NAME_ROWS, "NameRisk"
    )
    by_name.keep_header(each_name)
    _tenors(by_tenor)
    _hedges(hedges)
    headlines = pricing.risk_totals(summary)
    overview.tiles("B5", headlines, 3)
    book.headlines(headlines)
    _scenarios(overview, base)
    _largest(overview, "B17", each_name, 1, "Largest CS01s")
    _largest(overview, "H17", each_name, 2, "Largest jumps to default")
    overview.worksheet.fit_to_pages(1, 1)


def _for_the_book(
    sheet: Sheet, at: str, measure: str, labels: Mapping[str, Style], title: str, size: int, name: str
) -> Block:
    """A measure that has some columns of `labels` and then one for each trade, summed over the trades."""
    count = len(labels)
    hidden, corner = sheet.book.workings(f"{title}, by trade", count + market.TRADE_ROWS)
    grid = hidden.array(
        corner.at(), pricing.risk(measure), [{}] * (count + market.TRADE_ROWS), size, headed=True
    )
    sheet.book.watch(f"Risk by {measure}", grid)
    table = sheet.block(at, size + 1, count + 1, name, headed=True)
    sheet.header(at, [*labels, title], [*labels.values(), style.WHOLE])
    for column, look in enumerate(labels.values()):
        sheet.array(table.at(1, column), shown(grid.column(column)), [look], size)
    for row in range(1, table.height):
        figures = grid.part(row, count, 1, market.TRADE_ROWS)
        sheet.formula(table.at(row, count), f'=IF(COUNT({figures})=0,"",SUM({figures}))', style.WHOLE)
    sheet.rule(table.body)
    return table


def _hedges(sheet: Sheet) -> None:
    sheet.heading("B5", "For a rise of one point")
    strikes = {"Maturity": style.MATURITY, "Detach": style.STRIKE}
    _for_the_book(sheet, "B6", "skew", strikes, "Gain", market.QUOTE_ROWS, "SkewRisk")
    sheet.heading("F5", "Protection to buy; a negative notional is to sell")
    trades = {"Type": style.TEXT, "Maturity": style.MATURITY, "Attach": style.STRIKE, "Detach": style.STRIKE}
    labels = {**trades, "Coupon": style.BP}
    table = _for_the_book(
        sheet, "F6", "tranche-hedge", labels, "Notional", market.QUOTE_ROWS, "TrancheHedges"
    )
    sheet.keep_header(table)
    sheet.print_down_to(table)


def _tenors(sheet: Sheet) -> None:
    table = _for_the_book(sheet, "B5", "tenor", {"Tenor": style.MATURITY}, "CS01", _TENOR_ROWS, "TenorRisk")
    first = table.part(1, 0, 12, 2)
    chart = bar_chart(
        sheet.book, "CS01, first 12 tenors", first.column(0), [("CS01", first.column(1))], "", "#,##0"
    )
    sheet.place(chart, "E5", 16, 1)


def _scenarios(sheet: Sheet, base: Block) -> None:
    """Each cell reprices the book. CDO_ADJUST moves the spreads, since it reads a portfolio in any form."""
    book = sheet.book
    sheet.heading("B8", "Change in PV")
    sheet.put("E8", "Move in every base correlation, in points", style.NOTE)
    sheet.header("B9", ["Spread move", "Pool, 5Y", ""], [style.NUMBER] * 3)
    grid = sheet.block("E10", len(_SPREAD_MOVES), len(_CORRELATION_MOVES), "Scenarios")
    spread = pricing.pool_spread(book)
    hidden, corner = book.workings("Scenarios", 1 + grid.width)

    def value(index: Block, model: Block) -> str:
        pool = f"CDO_ADJUST(Portfolio,{index},Rates,Terms)"
        total = f"SUM(INDEX(CDO_PRICE({pool},Trades,{model},Rates,Terms),0,2))"
        return f'=IF(COUNT({model})=0,"",{total})'

    unmoved = hidden.formula(corner.at(), value(market.index_quote(book, spread), base))
    models = []
    for column, move in enumerate(_CORRELATION_MOVES):
        typed = sheet.put(grid.at(-1, column), move, _MOVE, style.HEADER, style.TYPED_HEADER)
        models.append(_moved(book, base, typed))
    values = corner.part(0, 1, grid.height, grid.width)
    for row, move in enumerate(_SPREAD_MOVES):
        typed = sheet.put(grid.at(row, -3), move, _MOVE, style.INPUT)
        level = sheet.formula(
            grid.at(row, -2), f'=IFERROR({spread}*(1+{typed}),"n/a")', style.BP, style.RULED
        )
        sheet.put(grid.at(row, -1), "bp", style.TEXT, style.NOTE, style.RULED)
        index = market.index_quote(book, level)
        for column, model in enumerate(models):
            moved = hidden.formula(values.at(row, column), value(index, model))
            sheet.formula(
                grid.at(row, column), f'=IFERROR({moved}-{unmoved},"n/a")', style.WHOLE, style.RULED
            )
        cells = (values.part(row, column) for column in range(grid.width))
        fault = first_true({f"ISERROR({cell})": why(cell) for cell in cells}, '""')
        book.check(f"Scenarios, row {row + 1}", grid.part(row, 0), fault)
    sheet.format_where(grid, f"N({grid.at()})<-0.5", style.LOSS)
    sheet.format_where(grid, f"N({grid.at()})>0.5", style.GAIN)
    sheet.note(
        grid.at(grid.height, -3),
        "Hazards are scaled alike. Correlations keep their strikes, and stop at 0% and 100%.",
    )


def _moved(book: Design, base: Block, move: Block) -> Block:
    hidden, corner = book.workings("Moved correlations", 4)
    tranches, rho = base.part(0, 0, base.height, 3), base.part(0, 3, base.height)
    hidden.array(corner.at(), f'=IF({tranches}="","",{tranches})', [{}] * 3, base.height)
    moved = f"IF({rho}+{move}>1,1,IF({rho}+{move}<0,0,{rho}+{move}))"
    hidden.array(corner.at(0, 3), f'=IF(ISNUMBER({rho}),{moved},{rho}&"")', [{}], base.height)
    return corner.part(0, 0, base.height, 4)


def _largest(sheet: Sheet, at: str, table: Block, column: int, title: str) -> None:
    """A chart of the names whose figures are largest, whatever their sign."""
    hidden, corner = sheet.book.workings(title, 4)
    figures, labels = table.column(column), table.column(0)
    # The row number parts equal names, each of which must appear once.
    size = f"IF({figures}<0,-{figures},{figures})*(1-ROW({figures})*1E-12)"
    sizes = hidden.array(corner.at(), f'=IFERROR(IF({labels}="","",{size}),"")', [{}], figures.height)
    # A last bar of no length keeps zero on the axis.
    top = corner.part(0, 1, _LARGEST + 1, 3)
    hidden.put(top.at(_LARGEST, 1), " ")
    hidden.put(top.at(_LARGEST, 2), 0)
    for row in range(_LARGEST):
        large = f"LARGE({sizes},{row + 1})"
        found = hidden.formula(top.at(row), f'=IFERROR(IF({large}>0,MATCH({large},{sizes},0),""),"")')
        hidden.formula(top.at(row, 1), f'=IF({found}="","",INDEX({labels},{found}))')
        hidden.formula(top.at(row, 2), f'=IF({found}="",0,INDEX({figures},{found}))')
    chart = bar_chart(sheet.book, title, top.column(1), [(title, top.column(2))], "", "#,##0", across=True)
    sheet.place(chart, at, 14, 6)
