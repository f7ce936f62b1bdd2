"""A bespoke pool's tranches, priced on an index's base correlations under each mapping rule."""

from xlcdo._workbook import book as names
from xlcdo._workbook.templates.data.samples import sample_portfolio
from xlcdo._workbook.templates.layout import style
from xlcdo._workbook.templates.layout.block import Block
from xlcdo._workbook.templates.layout.charts import line_chart
from xlcdo._workbook.templates.layout.design import Design, Sheet, Table
from xlcdo._workbook.templates.layout.formulas import shown
from xlcdo._workbook.templates.parts import market, pricing

_RULES = {"tlp": "Loss proportion", "atm": "At the money", "none": "No mapping"}
_INDEX_ROWS, _INDEX_WIDTH, _TRADE_ROWS = 200, 24, 40
_INDEX_SPREADS: Table = [["Tenor", "Spread"], ["3Y", 33.0], ["5Y", 50.0], ["7Y", 68.0]]
_MAP_COLUMNS = (style.MATURITY, style.PERCENT, style.PERCENT, style.STRIKE, {**style.TEXT, **style.NOTE})


def _bespoke_pool() -> Table:
    header, *rows = sample_portfolio(60, median=62.0, dispersion=0.6)
    return [header, *([f"Bespoke {number:02d}", *row[1:]] for number, row in enumerate(rows, 1))]


def _trades() -> Table:
    short, middle, long = market.MATURITIES
    return [
        market.sample_trades()[0],
        ["B-001", 0.0, 0.04, middle, 500, 5_000_000, "sell"],
        ["B-002", 0.04, 0.08, middle, 300, 10_000_000, "sell"],
        ["B-003", 0.08, 0.14, long, 200, 20_000_000, "buy"],
        ["B-004", 0.05, 0.1, short, 100, 15_000_000, "buy"],
    ]


def build(book: Design) -> None:
    book.guide(
        "Bespoke tranches",
        "Paste the bespoke pool on Portfolio, and its tranches on Trades. Set the valuation date on Terms.",
        "Paste the index's names on IndexNames, its own spreads on IndexSpreads, and its tranches' quotes on "
        "IndexQuotes. The names are scaled to the index's spreads before its correlations are implied.",
        "Bespoke shows each trade under the three rules. Their range is a measure of model risk.",
        "The rule chosen there gives Mapped and Valuation. On the xlcdo tab, Snapshot records those prices.",
    )
    about = "Each trade's par spread and value under each rule."
    front = book.sheet("Bespoke", "Bespoke tranches", about, [15] * 8)
    valuation = pricing.valuation_sheet(book)
    about = "The index's correlations at the bespoke pool's strikes, under the chosen rule."
    mapped = book.sheet("Mapped", "Mapped correlations", about, [13, 11, 13, 14, 80])
    skew = pricing.skew_sheet(book)
    market.trades_sheet(book, _trades(), _TRADE_ROWS)
    market.portfolio_sheet(book, _bespoke_pool(), "The bespoke pool: 60 made-up names, with spreads in bp.")
    # None is named Quotes, which the buttons would take for quotes on the bespoke pool.
    about = "The index's tranches: an upfront with its running spread in bp, or a spread alone."
    quotes = market.sample_quotes([market.MATURITIES[index] for index in (1, 0, 2)])
    market.table_sheet(book, "IndexQuotes", "quotes", about, quotes, market.QUOTE_ROWS, 10)
    about = "The index's own par spreads, in bp."
    market.table_sheet(book, "IndexSpreads", "index", about, _INDEX_SPREADS, 12, 6)
    about = "The index's pool: 125 made-up names, with spreads in bp."
    market.portfolio_sheet(book, about=about, size=_INDEX_ROWS, name="IndexNames")
    market.rates_sheet(book)
    market.terms_sheet(book)

    hidden, corner = book.workings("The index's names, scaled", _INDEX_WIDTH)
    formula = "=CDO_ADJUST(IndexNames,IndexSpreads,Rates,Terms)"
    index = hidden.array(corner.at(), formula, [{}] * _INDEX_WIDTH, _INDEX_ROWS, "IndexPool", headed=True)
    book.watch("The index's names", index)
    pricing.base_correlations(skew, "IndexCorrelations", "IndexPool", "IndexQuotes")
    front.heading("B8", "Value with")
    front.input("C8", "Rule", "tlp", style.TEXT, list(_RULES))
    front.put("D8", "tlp: tranche loss proportion; atm: at the money; none.", style.TEXT, style.NOTE)
    model = mapped.results("B5", "Mapping", _map("Rule"), _MAP_COLUMNS, market.QUOTE_ROWS, names.MODEL)
    mapped.keep_header(model)
    mapped.print_down_to(model)
    prices = pricing.trade_prices(valuation, _TRADE_ROWS)
    valuation.print_down_to(prices)
    _rules(front, prices.column(0))
    headlines = {
        "Bespoke spread, 5Y": pricing.in_bp(pricing.pool_spread(book)),
        "Index spread, 5Y": pricing.in_bp(pricing.pool_spread(book, "IndexPool")),
        "Rule": ('=Rule&""', style.TEXT),
        "Value of the trades": pricing.total(prices, 1),
    }
    front.tiles("B5", headlines, 2)
    book.headlines(headlines)


def _map(rule: str) -> str:
    return f"=CDO_MAP(Portfolio,IndexPool,IndexCorrelations,Rates,{rule},Terms)"


def _rules(sheet: Sheet, ids: Block) -> None:
    book, count = sheet.book, len(_RULES)
    table = sheet.block("B26", _TRADE_ROWS + 1, 2 + 2 * count, "ByRule", headed=True)
    sheet.heading(table.at(-1, 1), "Par spread (bp)")
    sheet.heading(table.at(-1, 1 + count), "PV")
    looks = [style.TEXT, *[style.BP] * count, *[style.WHOLE] * (count + 1)]
    sheet.header(table.at(), ["Id", *_RULES.values(), *_RULES.values(), "Range of PV"], looks)
    strikes, series = [], []
    for position, (rule, label) in enumerate(_RULES.items()):
        hidden, corner = book.workings(label, 18)
        model = hidden.array(corner.at(), _map(f'"{rule}"'), [{}] * 5, market.QUOTE_ROWS, headed=True)
        formula = f"=CDO_PRICE(Portfolio,Trades,{model},Rates,Terms)"
        prices = hidden.array(corner.at(0, 6), formula, [{}] * 10, _TRADE_ROWS, headed=True)
        book.watch(f"Mapping by {rule}", model)
        book.watch(f"Prices by {rule}", prices)
        sheet.array(table.at(1, 1 + position), shown(prices.column(2)), [style.BP], _TRADE_ROWS)
        sheet.array(table.at(1, 1 + count + position), shown(prices.column(1)), [style.WHOLE], _TRADE_ROWS)
        first = f'=IFERROR(IF({model.column(0)}=INDEX(IndexCorrelations,2,1),{model.column(2)},""),"")'
        series.append((label, hidden.array(corner.at(1, 17), first, [{}], market.QUOTE_ROWS)))
        strikes.append(model.column(1))
    sheet.array(table.at(1), shown(ids), [style.TEXT], _TRADE_ROWS)
    for row in range(1, table.height):
        values = table.part(row, 1 + count, 1, count)
        spread = f'=IF(COUNT({values})={count},MAX({values})-MIN({values}),"")'
        sheet.formula(table.at(row, table.width - 1), spread, style.WHOLE)
    sheet.rule(table.body)
    title = "Base correlation on the bespoke pool, at the first quote's maturity"
    sheet.place(line_chart(book, title, strikes, series, ("Detachment", "")), "B10", 14, table.width)
    sheet.worksheet.set_portrait()
    sheet.print_down_to(table)
