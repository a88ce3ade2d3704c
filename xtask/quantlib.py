"""Prints the median seconds and the price of QuantLib's frictionless finite-difference base call.

With the argument `american` it prices the American put, on a mesh that is good to about 1e-4.
"""

import statistics
import sys
import time

import QuantLib as ql


def main() -> None:
    today, days = ql.Date(1, 1, 2025), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(50)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.3, days)),
    )
    if sys.argv[1:] == ["american"]:
        kind, exercise = ql.Option.Put, ql.AmericanExercise(today, today + 365)
        steps, runs = 800, 50
    else:
        kind, exercise = ql.Option.Call, ql.EuropeanExercise(today + 365)
        steps, runs = 100, 400
    option = ql.VanillaOption(ql.PlainVanillaPayoff(kind, 50), exercise)
    seconds = []
    for _ in range(runs):
        # A new engine makes the option forget its last result.
        option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, steps, 400))
        start = time.perf_counter()
        option.NPV()
        seconds.append(time.perf_counter() - start)
    print(statistics.median(seconds), option.NPV())


if __name__ == "__main__":
    main()
