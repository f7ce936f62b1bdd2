"""Books of tranches, the index and single-name CDS, spot, forward and matured."""

import numpy as np
import pytest

from benchmarks.reference.tables import market_table
from xlcdo import InputError
from xlcdo.udfs import CDO_FIT, CDO_PRICE, CDO_SPREAD, CDO_TICKET, CDS_UPFRONT

ISDA = "valuation date=2025-11-19"
SKEW = [["Detach", "Correlation"], [0.1, 0.3], [0.2, 0.4], [0.4, 0.5]]
POOL = [
    ["Name", "Notional", "Recovery", "Count", "Defaulted", "5Y"],
    ["Acme", 2, 0.3, 1, False, 420],
    ["Gone", 1, 0.1, 1, True, None],
    ["Rest", 1, 0.4, 17, False, 110],
    ["Outside", 0, 0.25, 1, False, 75],
]


def table(*trades):
    rows = [{"Maturity": "5Y", "Coupon": 100, "Notional": 1e7} | trade for trade in trades]
    titles = list(dict.fromkeys(title for row in rows for title in row))
    return [titles, *([row.get(title) for title in titles] for row in rows)]


def priced(*trades, terms=ISDA, model=0.3, pool=POOL):
    titles, *rows = CDO_PRICE(pool, table(*trades), model, 0.04, terms)
    return [dict(zip(titles[1:], row[1:], strict=True)) for row in rows]


def cds(name, **more):
    return {"Type": "CDS", "Reference entity": name} | more


INDEX = {"Type": "index"}
MEZZANINE = {"Attach": 0.03, "Detach": 0.15}


@pytest.mark.parametrize("terms", [ISDA, "amortise=true", "convention=period-end, amortise=true"])
def test_the_whole_pools_tranche_is_the_index(terms):
    whole, index = priced({"Attach": 0, "Detach": 1}, INDEX, terms=terms, pool=[POOL[0], *POOL[2:]])
    assert whole == pytest.approx(index, rel=1e-9)


@pytest.mark.parametrize("terms", [ISDA, None])
def test_a_cds_has_its_names_price_and_the_index_is_their_sum(terms):
    acme, gone, rest, outside, index = priced(
        *map(cds, ["ACME", "Gone", "Rest", "Outside"]), INDEX, terms=terms
    )
    assert acme["Spread"] == pytest.approx(420)
    assert acme["Upfront"] == pytest.approx(CDS_UPFRONT(420, 100, "5Y", 0.3, 0.04, terms), abs=1e-12)
    assert outside["Upfront"] == pytest.approx(CDS_UPFRONT(75, 100, "5Y", 0.25, 0.04, terms), abs=1e-12)
    assert (gone["PV"], gone["Accrued"], gone["Spread"]) == (0, 0, None)
    for column in ("PV", "Accrued"):
        assert index[column] == pytest.approx((2 * acme[column] + 17 * rest[column]) / 20)


def test_hedges_have_no_simulation_error():
    tranche, index = priced(MEZZANINE, INDEX, terms=f"{ISDA}, method=monte-carlo, paths=2000")
    assert tranche["Std error"] > 1e-4
    assert index == pytest.approx(priced(INDEX)[0], abs=1e-8)


@pytest.mark.parametrize("trade", [MEZZANINE, INDEX, cds("Acme")])
@pytest.mark.parametrize(("terms", "start"), [(ISDA, "2027-12-20"), (ISDA, "2026-02-03"), (None, 1.5)])
def test_a_forward_is_the_difference_of_two_spot_trades(trade, terms, start):
    book = trade | {"Effective date": start}, trade, trade | {"Maturity": start}
    forward, long, short = priced(*book, terms=terms, model=SKEW)
    for column in ("PV", "Upfront", "Protection", "Annuity", "Expected loss"):
        assert forward[column] == pytest.approx(long[column] - short[column])
    assert forward["Spread"] == pytest.approx(1e4 * forward["Protection"] / forward["Annuity"])
    assert forward["Accrued"] == 0


def test_a_forward_on_a_flat_hazard_has_its_closed_form():
    pool, terms = [["Name", "Hazard", "Recovery"], ["A", 0.02, 0.4]], "convention=period-end, frequency=1"
    (forward,) = priced(cds("A", Start=2), pool=pool, terms=terms)
    years = np.array([3, 4, 5])
    assert forward["Annuity"] == pytest.approx(np.exp(-0.06 * years).sum())
    assert forward["Spread"] == pytest.approx(0.6 * np.expm1(0.02) * 1e4)


@pytest.mark.parametrize("start", ["2021-03-20", "2025-11-19", "2025-11-20", 0, "spot"])
def test_a_start_that_is_not_after_the_step_in_changes_nothing(start):
    assert priced(MEZZANINE | {"Start": start}) == priced(MEZZANINE)


@pytest.mark.parametrize("trade", [MEZZANINE, INDEX, cds("No longer in the pool")])
@pytest.mark.parametrize("maturity", ["2025-06-20", "2025-11-19"])
def test_a_matured_trade_is_worth_nothing(trade, maturity):
    old = trade | {"Maturity": maturity, "Start": "2020-06-20"}
    matured, running = priced(old, MEZZANINE, model=SKEW)
    assert {title: value for title, value in matured.items() if value is not None} == {"PV": 0, "Accrued": 0}
    assert [running] == priced(MEZZANINE, model=SKEW)
    assert [matured] == priced(old, model=SKEW)


def test_sign_is_the_side():
    assert priced(MEZZANINE | {"Sign": -1}) == priced(MEZZANINE | {"Side": "sell"}) != priced(MEZZANINE)


def test_a_desks_own_words_for_a_tranche_are_passed_over():
    assert priced(MEZZANINE | {"Type": "Mezzanine"}) == priced(MEZZANINE)


@pytest.mark.parametrize(
    ("trade", "message"),
    [
        (cds("Acne"), "no name 'Acne'.*Did you mean 'Acme'"),
        ({"Type": "cds"}, "needs its name"),
        ({"Type": "swap"}, "not a type of trade"),
        (MEZZANINE | {"Type": "Tranche option"}, "not a type of trade"),
        (MEZZANINE | INDEX, "only a tranche has strikes"),
        (INDEX | {"Tranche": "3-7%"}, "only a tranche has strikes"),
        (MEZZANINE | {"Start": "2031-06-20"}, "not before its maturity"),
        (MEZZANINE | {"Side": "buy", "Sign": -1}, "differs from Side"),
    ],
)
def test_trades_that_are_refused(trade, message):
    with pytest.raises(InputError, match=f"^trades, row 2.*{message}"):
        priced(trade)


SERIES = "valuation date=2025-06-02; index=CDX IG 43"


@pytest.mark.parametrize(
    "labels",
    [
        [{"Index": "CDX.NA.IG.43"}, {"Index": "CDX IG S41"}, {"Index": "iTraxx Europe 43"}],
        [
            {"Index": "CDX IG", "Series": 43},
            {"Index": "CDX IG", "Series": 9},
            {"Index": "CDX HY", "Series": 43},
        ],
        [{"Underlying": "CDX IG CDSI S43 5Y"}, {"Underlying": "CDX HY 43"}],
        [{"Series": 43}, {"Series": 41}],
    ],
)
def test_other_series_are_empty_rows_or_else_refused(labels):
    book = [MEZZANINE | label for label in labels]
    ours, *others = priced(*book, pool=60, terms=SERIES)
    assert [ours] == priced(
        MEZZANINE | {"Maturity": "2029-12-20"}, pool=60, terms="valuation date=2025-06-02"
    )
    assert {value for row in others for value in row.values()} == {None}
    with pytest.raises(InputError, match=r"trades, row 3: it is on .*index=CDX IG 43"):
        priced(*book)
    assert priced(book[0], book[0]) == priced(MEZZANINE, MEZZANINE)


@pytest.mark.parametrize(("label", "message"), [("CDX IQ 43", "not a known index"), (None, "Index is blank")])
def test_a_trade_whose_series_is_in_doubt_is_refused(label, message):
    with pytest.raises(InputError, match=f"trades, row 3: .*{message}"):
        priced(MEZZANINE | {"Index": "CDX IG 41"}, MEZZANINE | {"Index": label}, pool=60, terms=SERIES)


def test_row_numbers_under_index_are_no_series():
    assert priced(MEZZANINE | {"index": 0}, INDEX | {"index": 1}) == priced(MEZZANINE, INDEX)


def test_a_negative_spread_comes_with_a_word(cdx_data):
    pool, skew = market_table("cdx_ig43_constituents"), market_table("cdx_ig43_base_correlation")
    terms = "valuation date=2025-02-10; spread unit=decimal; recovery model=amraoui-hitier"
    senior = {"Attach": 0.07, "Detach": 0.15}
    short, long = priced(senior | {"Maturity": "2025-06-20"}, senior, pool=pool, model=skew, terms=terms)
    assert short["Spread"] < -0.1
    assert short["Note"].startswith("Negative spread and expected loss. The base correlations")
    assert long["Note"] is None
    with pytest.raises(InputError, match=r"7-15% to 2025-06-20: its spread is negative, -0\.2.*arbitrage"):
        CDO_SPREAD(pool, 0.07, 0.15, "2025-06-20", skew, 0.04, terms)


def test_a_fit_and_a_ticket_have_the_word_too():
    skew = [["Detach", "Correlation"], [0.03, 0.3], [0.07, 0.5], [0.15, 0.85]]
    rows = [[0.07, 0.15, 5, 100], [0, 0.03, 5, 2000]]
    fit = CDO_FIT(60, [["Attach", "Detach", "Maturity", "Spread"], *rows], skew, 0.04)
    ticket = CDO_TICKET(60, [["Attach", "Detach", "Maturity", "Coupon"], *rows], skew, 0.04)
    assert fit[1][fit[0].index("Model")] < 0
    for header, senior, equity in (fit, ticket):
        assert (header[-1], equity[-1]) == ("Note", None)
        assert senior[-1].startswith("Negative spread and expected loss. The base correlations")


def test_the_same_trades_follow_each_portfolio_s_names_and_their_maturities():
    trades = cds("Acme"), INDEX
    first = priced(*trades)
    # In the second order the same rows are live, so only the names tell the two pools apart.
    for order in ((4, 3, 2, 1), (4, 2, 3, 1)):
        pool = [POOL[row] for row in (0, *order)]
        for row, expected in zip(priced(*trades, pool=pool), first, strict=True):
            assert row["PV"] == pytest.approx(expected["PV"], rel=1e-12)
    ending = [[*row, "2027-12-20" if row[0] != "Name" else "Maturity"] for row in POOL]
    with pytest.raises(InputError, match="a pool that runs off is not modelled"):
        priced(*trades, pool=ending)
