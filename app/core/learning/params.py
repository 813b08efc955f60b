"""The tuned numbers of learning and forecasting. docs/method.md says where each step uses them."""

from dataclasses import dataclass

from app.core.units import DAY_S, HOUR_S


@dataclass(frozen=True)
class LearningParams:
    """Each docstring starts with a sensible range. A fill is a share of what a cluster holds."""

    # What is assumed before there is evidence.
    portion_litres: float = 38.0
    """25 to 60. A usual deposit. It is the unit of inflow where none are counted."""
    days_to_fill: float = 6
    """4 to 10. Towns size their clusters for about a visit a week."""
    usual_fill: float = 0.4
    """0.3 to 0.5. What a cluster holds at a random moment. A round that goes by the calendar finds about as much."""
    night_pace: float = 0.25
    """0.1 to 0.5. The inflow from 22:00 to 07:00 against that by day, until counts show the town's own hours."""
    guess_error: float = 0.35
    """0.2 to 0.5. The relative standard error of a guess: clusters of one size, and towns, differ by this much."""
    prior_observations: float = 10
    """5 to 30. What an assumption counts for against observations. Fewer than this are no evidence by themselves."""
    outlier_deviations: float = 3
    """2.5 to 4. An error beyond this many standard deviations is not put down to chance."""

    # Reports of one emptying. docs/record.md states these to users.
    same_service_s: int = 20 * 60
    """600 to 1,800. Reports that follow each other this closely describe one service, whoever made them."""
    same_round_s: int = 3 * HOUR_S
    """2 to 4 hours. Between two accounts of one emptying: a driver catches up at the next break, and a clock that is
    set to UTC is two hours off. A cluster that is really emptied twice has a morning and an afternoon round."""
    one_lift_s: int = 20
    """10 to 40. No crane makes two lifts in this time."""
    scale_error: float = 0.1
    """0.05 to 0.15. The share by which two systems may differ about one load."""
    weight_rounding: float = 0.01
    """0.005 to 0.02. The share by which two exports of one weighing may differ."""

    # Readers.
    fault_surprise: float = 12
    """10 to 15. A gap in the deposits is a fault if its probability is below exp(−this), or 6 in a million. A city has
    some thousands of gaps a day, so that is a false alarm in a month or two."""
    min_group: int = 3
    """3 to 5. The fewest that make a pattern: readers that are silent together, or cycles with a usual length."""
    late_hours: int = 72
    """48 to 96. How far back a vendor's last delivery is looked for. After that each silence speaks for itself."""
    overdue_s: int = 30 * HOUR_S
    """26 to 36 hours. A reader or sensor that reports once a day has missed its turn after this long."""
    least_pause_s: int = 3 * HOUR_S
    """2 to 6 hours. No feed is overdue sooner: a sender that restarts is away this long, and then catches up."""
    longest_pause_s: int = 15 * DAY_S
    """8 to 28 days. A longer wait for a delivery is no rhythm of a feed, but an upload of old files."""
    profile_prior_deposits: float = 50
    """20 to 200. Added to the count of a weekday or an hour, so that a thin one keeps the usual shape."""

    # Sensors.
    sensor_error: float = 0.03
    """0.01 to 0.05. The standard deviation of a reading, until a town's own readings show theirs."""
    saturated_fill: float = 0.99
    """0.97 to 1. A reading from here on is censored: a sensor cannot see beyond full."""
    looks_full: float = 0.9
    """0.8 to 0.95. From here bags block the drum, and some sensors see no further rise."""
    sure_fall: float = 0.2
    """0.15 to 0.3. A level that falls by this much was emptied. Waste that settles sinks less."""
    least_change: float = 0.12
    """0.08 to 0.15. A change of level that is not noise: four times the sensor's error."""
    stuck_rise: float = 0.45
    """0.3 to 0.6. Readings that only jitter are stuck once this much has come in."""
    sure_share: float = 1 / 3
    """0.25 to 0.5. Without counts people may have stayed away, so only this share of the usual rise is certain."""

    # Weighings.
    long_gap: float = 1.5
    """1.4 to 1.8. A gap of this many usual ones is nearer to two than to one."""
    short_load: float = 0.5**0.5
    """0.6 to 0.8. A load under this share of the expected one is, by ratio, nearer to a half than to the whole."""
    least_gap_spread: float = 0.1
    """0.05 to 0.2. Of the logarithm of the gaps. A fixed round has none in most weeks, and still slips now and then."""
    telling_fill: float = 0.3
    """0.15 to 0.4. The error in a lower fill is too large a part of it to measure anything by."""
    heavy_quantile: float = 0.975
    """0.95 to 0.99. A cluster holds its heavy loads, all but the one in forty that is wet, or packed beyond full."""
    lone_load: float = 1.1
    """1.05 to 1.2. The heaviest load counts up to this factor above the next. At 1.3, plans miss their target."""
    headroom: float = 1.1
    """1 to 1.15. On that heavy load, where it left room. A few months of loads understate so high a quantile."""
    density_spread: float = 0.14
    """0.1 to 0.2. The standard deviation of the logarithm of what clusters of one size hold, until pairs show it."""
    odd_inflow: float = 0.15
    """0.1 to 0.5. Added to the density of an inflow's logarithm: real ones have far longer tails than a normal."""
    least_narrowing: float = 0.4
    """0.3 to 0.7. Loads alone leave this much of that spread, however many: what a full cluster weighs varies too."""
    full_load: float = 0.97
    """0.94 to 0.99. A load of this share of what a cluster holds is censored: a weight stops at full."""
    min_record: int = 100
    """50 to 500. Services of the town's own rounds, for the share that found a cluster full to mean something."""
    weight_error: float = 0.06
    """0.03 to 0.15. The relative standard deviation of the weight of a given fill at one cluster."""

    # Inflow.
    half_life_days: float = 30
    """20 to 60. Of an observation's weight in a rate. Real weighings favour a long one, and levels a short one."""
    recent_half_life_days: float = 3
    """2 to 7. The same in the latest rate, which shows a jump at one cluster and a drift of the town."""
    lasting_share: float = 0.5
    """0.2 to 0.8. Of the variance of a usual cycle's load, the part that grows with the square of its length."""
    group_weight: float = 4
    """2 to 6. The loads that its group counts for in the variance of a cluster's. Real ones differ much in that."""
    drift: float = 0.05
    """0.02 to 0.1. A whole town's inflow moves by about this share within weeks, as with the summer holidays."""
    checked_days: float = 14
    """7 to 28. The forecasts of these last days calibrate the tail. Older ones mislead, since errors under a town's own
    rounds are not those under Brim's plans."""
    checked_forecasts: int = 2000
    """1,000 to 5,000. The fewest that are checked, however old. This many settle the 99.5% quantile."""

    # Deposit volumes.
    volume_half_life_days: float = 150
    """90 to 300. Bags change with the seasons, but flags teach slowly: this keeps about a year of them in play."""
    deposit_variation: float = 1 / 3
    """0.3 to 0.6. The coefficient of variation of single deposits. Reports cannot tell it from the cycles' spread."""
    spread_prior: float = 0.12
    """0.08 to 0.2. A spread s, between clusters or cycles, has the prior weight exp(−s / this). The published world
    has none, and Groningen's sensors showed about 0.2."""
    odd_clusters: float = 0.001
    """0.0001 to 0.01. The share of clusters that are nothing like the rest, such as one beside a shop."""
    report_error: float = 0.08
    """0.05 to 0.15. The standard deviation of a driver's fill, before it is rounded to a quarter."""
    wrong_report: float = 0.01
    """0.005 to 0.03. That an overflow is not flagged, or a measure is nonsense. It bounds what one report can do."""
    least_false_flags: float = 0.0003
    """0.0001 to 0.001. That an overflow is flagged where there is room, until the town's flags show more."""
    near_score: float = 0.8
    """0 to 1.5. The belief about a deposit is summed up by the lognormal that agrees with it at this risk, 21%, ..."""
    far_score: float = 2.8
    """2.3 to 3.3. ... and at this one, 0.26%. Plans choose between the two."""

    # Residents' reports. These are assumptions: no town's reports were at hand to fit them on.
    misleading_counts: float = 0.05
    """0.01 to 0.1. The share of cycles whose counts are far off, through bulky waste or uncounted deposits."""
    wild_spread: float = 0.6
    """0.4 to 0.8. Of the logarithm of the fill in such a cycle, or at an odd cluster: twice as much in one of eight."""
    never_emptied: float = 2e-5
    """1e-5 to 1e-3. That a cluster is full where the counts say empty: its last emptying did not take place."""
    jammed: float = 0.007
    """0.002 to 0.02. A drum jams about once a year, and a container that looks full is reported on two days in five."""
    mistaken: float = 0.003
    """0.001 to 0.01. The wrong container, or a bag that is too large for the drum."""
    mistaken_again: float = 0.3
    """0.1 to 0.5. A second report is seldom a second mistake, but may come from the same person."""
    outrun: float = 0.1
    """0.03 to 0.3. Added to ``mistaken`` just after an emptying: the truck came while the resident walked home."""


PARAMS = LearningParams()
