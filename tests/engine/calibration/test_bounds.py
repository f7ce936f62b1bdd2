import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.reference.index_days import DAYS, quotes
from benchmarks.reference.plain_pricer import mid_period_legs, tranche_fraction
from tests.cells import ISDA, LADDER, random_portfolio, spreads, strikes
from xlcdo import InputError
from xlcdo.udfs import CDO_BOUNDS, CDS_CURVE

STRIKES = (0, 0.03, 0.07, 0.15)
OTHERS = [(0, 0.01), (0.02, 0.05), (0.1, 0.2), (0.3, 0.7), (0.5, 1), (0, 1)]


def bounds(portfolio, quoted, tranches, maturity=5, rates=0.03, terms=None):
    return np.array(CDO_BOUNDS(portfolio, quoted, *strikes(tranches), maturity, rates, terms), float)


def plain_program(spread, quoted, rate, frequency, tranche=(0, 1), sign=0):
    """Over the probability of at least k of 125 defaults by each date, times a scale, which comes last."""
    times = np.arange(1, 5 * frequency + 1) / frequency
    hazard = CDS_CURVE(spread, rate, f"frequency={frequency}")[1][1]
    riskless = mid_period_legs(times, 0 * times, 0 * times, rate)[1]
    weights = np.array([mid_period_legs(times, one, one, rate) for one in np.eye(len(times))]) - (0, riskless)

    def legs(attach, detach):
        steps = np.diff(tranche_fraction(0.6 * np.arange(126) / 125, attach, detach))
        return np.append(np.kron(weights[:, 0], steps), 0), np.append(np.kron(weights[:, 1], steps), riskless)

    dates, counts = np.eye(len(times)), np.eye(125)
    equal = [*np.column_stack((np.kron(dates, np.ones(125)), 125 * np.expm1(-hazard * times)))]
    for attach, detach, _, upfront, running in quoted[1:]:
        protection, annuity = legs(attach, detach)
        equal.append(protection - running / 1e4 * annuity)
        equal[-1][-1] -= upfront or 0
    order = sparse.block_array(
        [
            [sparse.kron(dates, np.diff(counts, axis=0)), None],
            [sparse.kron(-np.diff(dates, axis=0), counts), None],
            [sparse.kron(dates, counts[:1]), -np.ones((len(times), 1))],
        ]
    )
    protection, annuity = legs(*tranche)
    return linprog(
        sign * protection, order, np.zeros(order.shape[0]), [*equal, annuity], [0] * len(equal) + [1]
    )


@pytest.mark.parametrize("tranche", [(0.01, 0.02), (0.04, 0.1), (0.22, 1)])
def test_bounds_match_a_program_over_every_number_of_defaults(tranche):
    quoted = quotes(STRIKES, [0.25], [500, 320, 110])
    plain = [1e4 * sign * plain_program(70, quoted, 0.03, 1, tranche, sign).fun for sign in (1, -1)]
    assert_allclose(bounds(70, quoted, [tranche], terms="frequency=1")[0], plain, atol=1e-3)


def test_a_day_that_no_model_fits_at_a_recovery_of_40_percent():
    spread, quoted, rate = DAYS["2008-04-07"]
    # The last quote is under the least that the others allow.
    least = 1e4 * plain_program(spread, quoted[:-1], rate, 4, (0.12, 0.22), 1).fun
    assert least > quoted[-1][-1]
    assert bounds(spread, quoted[:-1], [(0.12, 0.22)], rates=rate)[0, 0] == pytest.approx(least, abs=1e-3)
    with pytest.raises(
        InputError, match=r"^quotes: there are no bounds.* 0-3%, .*12-22% to 5 years conflict"
    ):
        CDO_BOUNDS(spread, quoted, 0.04, 0.05, 5, rate)


def test_a_quoted_tranche_closes_on_its_quote():
    spread, quoted, rate = DAYS["2008-01-31"]
    found = bounds(spread, quoted, [row[:2] for row in quoted[2:]], rates=rate)
    assert_allclose(found, [[row[4]] * 2 for row in quoted[2:]], atol=1e-4)


def test_the_whole_pool_closes_on_the_index():
    assert_allclose(CDO_BOUNDS(77, DAYS["2008-01-31"][1], 0, 1, 5, 0.03, ISDA), [[77, 77]], atol=1e-4)


@pytest.mark.parametrize(
    ("model", "terms"),
    [
        (0.0, None),
        (1.0, "convention=period-end"),
        (0.4, ISDA),
        (0.4, "method=lhp"),
        (0.6, f"{ISDA}; recovery model=amraoui-hitier"),
    ],
)
def test_a_model_lies_within_the_bounds_of_its_own_quotes(model, terms):
    portfolio = [[*row, False] for row in random_portfolio(2, names=30)]
    portfolio[0][-1], portfolio[5][-1] = "Defaulted", True
    live = [(0.04, 0.06), *OTHERS[2:]]
    quoted = quotes(
        (0, 0.07, 0.15), [], spreads(portfolio, model, [(0, 0.07), (0.07, 0.15)], 3, terms=terms), 3
    )
    for maturity in (2, 3):
        low, high = bounds(portfolio, quoted, live, maturity, terms=terms).T
        prices = spreads(portfolio, model, live, maturity, terms=terms)
        assert (low < prices + 0.01).all()
        assert (prices < high + 0.01).all()


def test_a_bid_and_an_ask_are_the_bounds_of_their_tranche():
    quoted = [
        ["Tranche", "Maturity", "Coupon", "Price bid", "Price ask", "Spread bid", "Spread ask"],
        ["0-3%", "5Y", 500, 74.5, 75.5, None, None],
        ["3-7%", "5Y", None, None, None, 310, 330],
    ]
    assert_allclose(bounds(70, quoted, [(0.03, 0.07)]), [[310, 330]], atol=1e-4)
    low, high = bounds(70, quoted, [(0, 0.03)])[0]
    at_mid = bounds(70, quotes(STRIKES, [0.25], [500, 320]), [(0, 0.03)])[0]
    assert low < at_mid[0] < at_mid[1] < high


def test_a_conflict_is_named_even_where_no_tranche_is_left_to_bound():
    pool = [["Spread", "Count", "Defaulted"], [70, 120, False], [None, 5, True]]
    titles, _, *mezzanines = quotes(STRIKES, [0.25], [500, 100, 120])
    with pytest.raises(InputError, match="the quotes for 3-7% and 7-15% to 5 years conflict"):
        CDO_BOUNDS(pool, [titles, *mezzanines], [[0], [0.01]], 0.02, 5, 0.04)


def test_only_the_quotes_that_conflict_are_named():
    with pytest.raises(InputError, match="the quotes for 3-7% and 7-15% to 5 years conflict"):
        bounds(70, quotes(STRIKES, [0.25], [500, 100, 120]), LADDER)
    with pytest.raises(InputError, match="the quote for 7-15% to 5 years conflicts with the portfolio's"):
        bounds(70, quotes(STRIKES, [0.25], [500, 320, 900]), LADDER)


def test_the_result_is_a_row_a_tranche():
    seasoned = [["Name", "Count", "Spread", "Defaulted"], ["Live", 95, 70, False], ["Gone", 5, None, True]]
    quoted = quotes((0.03, 0.07), [], [1200])
    rows = CDO_BOUNDS(seasoned, quoted, [[0], [None], [0.03]], [[0.03], [None], [0.07]], 5, 0.03)
    assert rows == [[None, None], [None, None], [pytest.approx(1200)] * 2]
    with pytest.raises(InputError, match="wholly written it down"):
        CDO_BOUNDS(seasoned, quoted, 0, 0.03, 5, 0.03)
    with pytest.raises(InputError, match="Give them in columns"):
        CDO_BOUNDS(seasoned, quoted, 0.03, 0.07, [[3, 5]], 0.03)


def test_a_tranche_that_may_pay_no_premium_has_no_highest_spread():
    quoted = quotes((0.3, 1), [], [50])
    assert CDO_BOUNDS(500, quoted, 0, 0.01, 5, 0.03, "convention=period-end; frequency=1")[0][1] is None
