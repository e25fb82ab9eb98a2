"""Every threshold of the verdict rule (docs/verdicts.md), each with its reason.

An *excess* is a slope on log-log axes, less the claim's. A *span* is a curve's last cost over its first.
For each of these, tests/planted.py holds a kind of curve that is misjudged more often without it.
"""

# ---- What a verdict promises.

# An excess this large is ruled out by a confirmation, by time.
BAND = 0.3
# Below the claim the band is at least this share of its power, since a budget leaves a high power a short range of n.
SHORTFALL_SHARE = 0.15
# Along n, counts rule out an excess this large. A factor log n adds about 0.07 at n = 10^6.
COUNTED_BAND = 0.03

# ---- Which points the exponent is fitted to.

# Fewer points leave an interval too wide to decide anything.
FEWEST_POINTS = 4
# A point that costs less than this many times the cheapest is mostly overhead.
OVERHEAD_FACTOR = 4
# Over a smaller span, noise and overhead can make any slope.
LEAST_SPAN = 5
# The fit takes in smaller sizes until it has this span, so that the slope of one cache step does not decide it.
WANTED_SPAN = 20
# It also goes on until its interval is this narrow on each side, which fits well inside the band.
WANTED_HALF_WIDTH = 0.12
# The fit never reaches past this span, where lower terms flatten the curve.
WIDEST_SPAN = 150
# The slope at the top is taken over this span, where a lower term has faded most.
TOP_SPAN = 8

# ---- When a claim is refuted by a whole power.

# Overhead and lower terms flatten a curve, so an excess that is within this of a whole power counts as one.
SETTLED_SLOPE = 0.25
# A cost that is too steep must have this excess in each of the last three doublings, since a cache's rise ends.
STILL_RISING = 0.15
# It must also have risen this many times over the claim, since close sizes can lie on one cache step.
LEAST_RISE = 3.5
# Caches can raise the cost over the claim this many times. After a smaller rise, counts have the last word.
CACHES_RISE = 30
# A call whose inputs are in no cache can take this many seconds for that alone, so a shorter time refutes nothing.
COLD_CALL = 5e-5
# A cost that is too flat must not have gained this much slope over the last two sizes.
STEEPENING = 0.1
# Only a slope above this can be taken for exponential growth.
STEEPEST_POWER = 3.5

# ---- When times confirm a claim.

# A steeper term may be taking over if the excess of the last doubling is above this.
LAST_JUMP = 0.6
# So it may if the excesses of the last two add up to this, and each is still rising.
LAST_TWO_JUMPS = 0.6
# A curve has levelled off after a cache step if the excess of its last doubling is below this.
LEVEL_LAST = 0.1
# So it has if the excesses of its last two add up to less than this.
LEVEL_LAST_TWO = 0.3
# A curve that has not levelled off may have this fitted excess at most, since a steeper term may be taking over.
EXCESS_IF_NOT_LEVEL = 0.12
# A cache step widens the interval. So a second fit may stand in, over this span, with the largest step taken out.
WIDE_SPAN = 2000
# Two fits are two chances to pass, so the second must stay below this excess.
WIDE_EXCESS = 0.21
# It must also stay within this share of the band below the claim.
WIDE_SHORTFALL_SHARE = 0.5
# Times need no counts if their excess is surely under this share of what a factor log n would add.
# Counts show that factor if their last two slopes reach this share of it.
LOG_SHARE = 0.5

# ---- Counts, whose differences have no overhead.

# The excesses of this many of the last differences are used. A change of method lifts two of them, but not three.
COUNTED_SLOPES = 3
# A term that is one power lower halves at each doubling, so a rising excess is extrapolated at this rate at most.
FADING_RATE = 0.5
# To confirm a claim, one of the last two excesses must be above this.
NEAR_CLAIM = -0.06
# Or else the excesses must rise towards 0, as a lower term fades, and end at this share of the first or less.
CLOSING_SHARE = 0.85
# Along another letter, or with one excess alone, it may be this high at most.
COARSE_EXCESS = 0.21
# Slopes that all stay above this show a log factor under a large linear term. They neither confirm nor refute.
FAINT_LOG = 0.008

# ---- Counts that are claimed to be constant or logarithmic.

# With fewer doublings, the luck of one query's path can look like a trend.
SLOW_DOUBLINGS = 7
# A count that is above both its neighbours by this many usual steps is left out.
SPIKE = 4
# A constant cost ends below this many times its earlier level.
FLAT_RISE = 1.1
# A cost that grows rises in at least this share of its doublings.
RISING_SHARE = 0.75
# The fitted power of log n confirms a claim within this, and refutes it beyond one and a half times this.
LOG_BAND = 0.5

# ---- First calls.

# Repeat calls are cached if first answers grow this many times, and end at this many repeat calls. It is by metric.
REUSE = {"time": CACHES_RISE, "instructions": 2}

# ---- Memory, whose claim is an upper bound.

# A smaller peak, in bytes, is a few pages, which say nothing of its growth.
LEAST_PEAK = 32 << 10
# The growth at the top is taken over this factor in size, since blocks of sqrt(n) make a staircase of that period.
TOP_SIZES = 4
# Where no growth shows, a verdict rules out a term of this many bytes, which is one float64, times a power of n.
TERM_BYTES = 8

# ---- Times that were not taken in turns. This one serves races, stored comparisons and the history.

# Separate runs of the same code differ by up to 1.7 times on a shared machine, so only this factor tells them apart.
UNPAIRED_NOISE = 1.9
