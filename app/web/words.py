"""What the pages call the values of the API's fields."""

from app.web.language import N_

ROLES = {
    "planner": N_("Planner"),
    "driver": N_("Driver"),
    "analyst": N_("Analyst"),
    "admin": N_("Admin"),
    "feed": N_("Data feed"),
    "residents": N_("Residents’ reports"),
}
STATUSES = {
    "queued": N_("Waiting"),
    "running": N_("Running"),
    "done": N_("Done"),
    "failed": N_("Failed"),
    "cancelled": N_("Cancelled"),
}
ORIGINS = {
    "scheduled": N_("Morning plan"),
    "manual": N_("Planned on request"),
    "edit": N_("Changed by hand"),
    "replan": N_("Planned again"),
}
REPAIRS = {
    "became_day_off": N_("Call off the routes"),
    "breakdown": N_("Plan without it"),
    "vehicle_repaired": N_("Put it back in"),
    "vehicle_out": N_("Share out its stops"),
    "vehicle_full": N_("Plan the unloading"),
    "cluster_retired": N_("Take off the route"),
    "cluster_moved": N_("Fit in again"),
    "site_moved": N_("Time the routes again"),
    "filling_fast": N_("Add to a route"),
    "other": N_("Plan again"),
}
POLICIES = {
    "lookahead": N_("Looking days ahead"),
    "isr": N_("Risk against distance"),
    "threshold": N_("From a fill level"),
    "baseline": N_("A fixed number a day"),
}
ESTIMATORS = {
    "pooled": N_("Learn from all clusters together"),
    "mle": N_("Learn for each cluster by itself"),
    "conservative": N_("Cautious"),
}
SETTINGS = {
    "estimator": N_("Volume of a deposit"),
    "target_service_level": N_("Target service level"),
    "rho_km": N_("Kilometres for one overflow"),
    "rhos_km": N_("Kilometres for one overflow"),
    "epsilon": N_("Margin"),
    "epsilons": N_("Margin"),
    "threshold_required_fill": N_("Fill that requires a visit"),
    "threshold_optional_fill": N_("Fill that is worth a short detour"),
    "baseline_clusters": N_("Clusters a working day"),
    "baseline_deposit_litres": N_("Assumed litres a deposit"),
    "baseline_plans_breaks": N_("A fixed round is planned around the breaks"),
    "growth": N_("Amount of waste"),
    "bag_factor": N_("Size of a deposit"),
    "seed": N_("First repeat"),
    "seeds": N_("Repeats"),
    "iterations": N_("Search steps a day"),
    "warmup": N_("Days to warm up"),
}
"""Those whose own names say nothing to a planner."""
PLAIN = POLICIES | ESTIMATORS | SETTINGS
SHARES = {
    *("target_service_level", "targets", "min_service_level", "epsilon", "epsilons", "growth", "bag_factor"),
    *("threshold_required_fill", "threshold_optional_fill", "saturday_surcharge"),
}
"""The settings that a page shows in per cent."""
WORLDS = {
    "paper": N_("Ideal: all deposits are alike, and nothing fails"),
    "rough": N_("Rough: volumes differ by place and week"),
    "faulty": N_("Faulty: rough, with failing readers and lost reports"),
}
SOURCES = {"replay": N_("Stored history"), "future": N_("Simulated future"), "scenario": N_("Scenario")}
CASE_KINDS = {"full": N_("Full"), "damaged": N_("Damaged"), "dumped_waste": N_("Dumped waste"), "jammed": N_("Jammed")}
SKIP_REASONS = {"blocked": N_("Blocked"), "jammed": N_("Jammed"), "other": N_("Other reason")}
STOP_KINDS = {"depot": N_("Depot"), "break": N_("Break at the depot"), "tip": N_("Unload at the depot")}
WEEKDAYS = {
    "mon": N_("Monday"),
    "tue": N_("Tuesday"),
    "wed": N_("Wednesday"),
    "thu": N_("Thursday"),
    "fri": N_("Friday"),
    "sat": N_("Saturday"),
    "sun": N_("Sunday"),
}
FILE_KINDS = {
    "clusters": (N_("Clusters"), N_("The container register")),
    "deposits": (N_("Deposits"), N_("From the card system")),
    "services": (N_("Services"), N_("When each was emptied")),
    "readings": (N_("Readings"), N_("From fill sensors")),
    "vehicles": (N_("Vehicles"), N_("The fleet")),
}
FILE_OPTIONS = {
    "kind": N_("The file holds"),
    "header_row": N_("Line of the headers"),
    "sheet": N_("Sheet"),
    "encoding": N_("Encoding"),
    "fraction": N_("Waste fraction"),
    "date_order": N_("Dates"),
    "decimal": N_("Decimal mark"),
    "timezone": N_("Time zone of the file"),
    "ignore_offsets": N_("The times are local, whatever they say"),
    "crs": N_("Coordinate system"),
    "swap_axes": N_("The coordinates are swapped"),
    "group_within_m": N_("One cluster within (m)"),
    "max_distance_km": N_("Furthest from the middle (km)"),
    "anyway": N_("Import it all the same"),
}
FILE_FIELDS = {
    "id": N_("Code"),
    "cluster_id": N_("Cluster"),
    "container_id": N_("Container"),
    "container_ids": N_("Codes of its containers"),
    "name": N_("Name"),
    "latitude": N_("Latitude"),
    "longitude": N_("Longitude"),
    "x": N_("X coordinate"),
    "y": N_("Y coordinate"),
    "geometry": N_("Position"),
    "containers": N_("Containers"),
    "capacity_litres": N_("Capacity in litres"),
    "litres_per_container": N_("Litres a container"),
    "earliest_service": N_("Empty it from"),
    "latest_service": N_("Empty it by"),
    "correction_factor": N_("Correction factor"),
    "is_active": N_("In service"),
    "end_date": N_("End date"),
    "fraction": N_("Waste fraction"),
    "deposits_per_day": N_("Deposits a day"),
    "at": N_("Date and time"),
    "time": N_("Time"),
    "count": N_("Number"),
    "successful": N_("Succeeded"),
    "overflow": N_("Overflowing"),
    "fill": N_("Fill"),
    "weight_kg": N_("Weight"),
    "vehicle_id": N_("Vehicle"),
    "cluster_litres": N_("Whole cluster’s volume"),
    "container_litres": N_("Volumes of its containers"),
    "is_removed": N_("Marked as removed"),
    "lift": N_("Lifting system"),
    "lifts": N_("Lifting systems"),
    "fractions": N_("Waste fractions"),
    "payload_kg": N_("Payload in kg"),
    "depot": N_("Depot"),
    "start": N_("Start of its day"),
    "end": N_("End of its day"),
    "hours": N_("Working hours"),
    "working_days": N_("Its working days"),
    "days_out_of_service": N_("Days out of service"),
    "failed": N_("Did not succeed"),
    "gross_kg": N_("Gross weight"),
    "tare_kg": N_("Tare weight"),
}
EVENT_KINDS = {
    "deposits": N_("Deposit"),
    "services": N_("Service"),
    "readings": N_("Reading"),
    "skips": N_("Could not be emptied"),
    "retractions": N_("Retraction"),
}
CHANNELS = {
    "api": N_("Data feed"),
    "file": N_("File"),
    "driver": N_("Driver"),
    "planner": N_("Planner"),
    "planned": N_("Ticked off as planned"),
    "assumed": N_("Assumed from the plan"),
    "unknown": N_("Not recorded"),
}
EVENT_STATUSES = {
    "withdrawn": N_("Withdrawn"),
    "corrected": N_("Corrected since"),
    "replaced": N_("Replaced"),
    "retracted": N_("Undone"),
    "duplicate": N_("Duplicate"),
    "unmatched": N_("Undoes nothing"),
}
CORRECTIONS = {
    "withdrawn": N_("Withdrawn by %(name)s"),
    "corrected": N_("Corrected by %(name)s"),
    "replaced": N_("Replaced by %(name)s"),
    "restored": N_("Brought back by %(name)s"),
}
EVENT_FIELDS = {
    "cluster_id": N_("Cluster"),
    "container_id": N_("Container"),
    "at": N_("Time"),
    "overflow": N_("Overflowing"),
    "fill": N_("Fill"),
    "weight_kg": N_("Weight"),
    "vehicle_id": N_("Vehicle"),
    "reason": N_("Reason"),
    "note": N_("Note"),
    "event_id": N_("Event"),
}
