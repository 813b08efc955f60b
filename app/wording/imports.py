"""An import's errors and the lines of its report, by the step that says them."""

WORDINGS = {
    # app/imports/mappings
    "bad_mapping_name": "a mapping's name is up to 60 letters, digits, spaces, points and hyphens",
    "no_such_mapping": "there is no mapping {name} for {kind:word}",
    # app/imports/questions
    "question": "{text} {evidence}{choices:lines}",
    "choice": "{label}: {flags}",
    # app/imports/read
    "workbook_sheet": "workbook, sheet {sheet}",
    "gis_layer": "{format:word}, layer {layer}",
    "text_in_other_encoding": "the text in the {format:word} is in another encoding; name it, as in --encoding cp1252",
    "file_damaged": "the file is not a {format:word} that Brim can read: it is damaged, or has a password",
    "workbook_too_large": (
        "the workbook is too large to read in {mib} MiB; delete stray cells far from the table, or save it as CSV"
    ),
    "gis_file_too_large": "the {format:word} is too large to read in {mib} MiB; export only the containers' layer",
    "no_placemarks": "the KML has no places. If it only links to a map online, export that map's data itself",
    "invalid_text": "the file is not valid {encoding} text: it is damaged, cut off or in another encoding",
    "unknown_file_format": "the file is not CSV, TSV, JSON, GeoJSON or a workbook",
    "unknown_encoding": "--encoding: there is no encoding {encoding}",
    "mixed_encodings": (
        "line {line} is not in UTF-8 while other text is: the file mixes encodings, or has one that is not Western "
        "European. Mend that line, or name the encoding with --encoding"
    ),
    "unclear_encoding": (
        "line {line}: the file's encoding is neither Unicode nor clearly Western European; save it as UTF-8, or name "
        "its encoding, as in --encoding cp1252 or --encoding cp1250"
    ),
    "line_too_long": "line {line} is longer than {limit:,} characters",
    "too_many_lines": "the file has more than {limit:,} lines; import it in parts",
    "delimited_text": "text in {encoding}, separated by {separator:word}",
    "row_too_long": "the row at line {line} is longer than {limit:,} characters",
    "quote_not_closed": 'line {line} opens a quote (") and does not close it',
    "cell_too_long": "line {line} has a cell of more than {limit:,} characters, or a quote that is not closed",
    "not_json_object": "is not a JSON object",
    "not_json_list": "is not a JSON list",
    "json_too_large": "JSON may have {lists} lists, {keys:,} keys and {records:,} records",
    "json_lines": "JSON Lines in {encoding}",
    "json_text": "JSON in {encoding}",
    "records_incomplete": "The server says that it sent only a part of the records. Ask it for the rest too.",
    "no_json_records": "the JSON has no records: it needs a list of objects, or one object on each line",
    "invalid_json": "the file is not valid JSON at line {line}, or is cut off there",
    "json_too_deep": "the JSON is nested too deeply",
    "json_record_too_long": "a JSON record is longer than {limit:,} characters",
    "lone_shp": "a .shp has only the positions; zip it together with its .dbf, .shx and .prj",
    "file_is_pdf": "the file is a PDF; ask for the table as CSV or xlsx",
    "unknown_archive": "the file is a 7z or rar archive; unpack it, or zip it",
    "record_too_long": "the file has a line or record longer than {limit:,} characters",
    "unpacks_too_large": "the file unpacks to more than {mib} MiB; import it in parts",
    "several_files": "the zip archive holds {count} files; unpack it and import them one by one",
    "workbook_unpacks_too_large": "the file unpacks to more than {mib} MiB; save it as CSV",
    "file_is_geodatabase": "the file is a geodatabase; export the layer as a GeoPackage or a shapefile",
    "archive_damaged": "the compressed file is damaged, cut off, or has a password",
    "file_empty": "the file is empty",
    "file_is_xml": "the file is XML or a web page; save the table as CSV or xlsx",
    "json_with_comment": "the JSON starts with a comment or a code fence, which JSON does not allow; remove it",
    # app/imports/run
    "mapping_not_saved": "A dry run does not save the mapping.",
    # app/imports/schemas
    "not_name_and_value": "--{option} must be written as NAME=VALUE",
    # app/imports/store
    "entry_added_with": "{noun:word} {id} added: {values}",
    "entry_added": "{noun:word} {id} added",
    "value_changed": "{name:word} from {before} to {after}",
    "entry_changed": "{noun:word} {id} changed: {steps}",
    "events_added": "{kind:word} added: {count:,}",
    "events_replaced": "events replaced: {count:,}",
    "id_repeated": "id {id} is on an earlier line too, with other values",
    "rows_conflict": (
        "Rows that Brim has with other values: {count:,}. The stored values stay, unless you import the file with "
        "--replace."
    ),
    "ids_reused_choose": (
        "Rows whose id is also that of an event at another place or time: {count:,}. If {header} does not identify the"
        " event, leave it unread with --column id=. If it does, give --column id={header}"
    ),
    "ids_reused": (
        "Rows whose id is also that of an event at another place or time: {count:,}. If {header} does not identify the"
        " event, leave it unread with --column id="
    ),
    "lifts_added": "lifts added to a service with other reports: {count:,}",
    "no_such_import": "there is no import {id}",
    "field_value": "{name:word} {value}",
    # app/imports/understand
    "zeros_lost": "Codes have lost their leading zeros: {written} was read as {found}.",
    "containers_far_apart": "The containers of cluster {cluster} stand hundreds of metres apart.",
    "code_rows_far_apart": "{name} was not taken for a cluster's code, since its rows stand far apart.",
    "container_far_from_others": (
        "stands {metres:,.0f} m from the other containers of cluster {cluster}; check its code and position"
    ),
    "column_rows_far_apart": (
        "{header} was not taken for the cluster's code, since rows that share it stand far apart. If it is the code, "
        "give --column id={header}."
    ),
    "column_is_no_cluster_code": (
        "{header} was not taken for the cluster's code, since containers that stand side by side each have their own. "
        "If it is the code, give --column id={header}."
    ),
    "on_line": "line {line}: {problem}",
    "register_too_long": "a register may have {limit:,} rows; select some with --where",
    "one_capacity_for_fractions": "{field:word}: names several fractions, and the row has one capacity for all of them",
    "value_for_each_fraction": "one value for each fraction",
    "fraction_twice": "{field:word}: names the fraction twice",
    "bad_container_count": "{field:word}: must be a whole number, at least 1",
    "past_end_date": "past its end date",
    "marked_removed": "marked as removed",
    "codes_spelt_otherwise": "Codes are spelt otherwise than in the register: {written} was read as {found}.",
    "row_without_place": "has no cluster or container",
    "unknown_cluster": "unknown cluster {cluster}",
    "unknown_container": "unknown container {container}",
    "no_cluster_for_fraction": "{place} has no cluster for the fraction {fraction:word}",
    "taken_for_residual": (
        "Rows that name neither a fraction nor a container were taken for the residual waste at their place."
    ),
    "fraction_ambiguous": "{place} has several fractions, and the row names none; give --fraction",
    "another_fraction": "another fraction",
    "not_selected_by_where": "not selected by --where",
    "column_missing": "the file has no column for {what:word}; {columns}. Name it with --column {name}=HEADER",
    "is_empty": "{field:word}: is empty",
    "row_of_totals": "a row of totals",
    "wrong_cell_count": "has {cells} cells, and the header has {headers}",
    "where_selects_nothing": "No row has the values of --where.",
    "no_rows": "The file has no rows to import.",
    "selects_rows": "selects rows",
    "private_column": "a card or household: never read",
    "no_clusters_yet": "Brim has no clusters yet: import those first",
    "cluster_or_container": "the cluster or the container",
    "date_and_time": "the date and time",
    "dry_run_without_clusters": "Brim has no clusters yet: import those first.",
    "no_overflow_column": "The file has no column for overflow, so that stays unknown.",
    "values_are_codes": "its values are codes of the register",
    "values_are_names": "its values are names of clusters",
    "gross_without_tare": "{header} was not read: the net weight needs both gross and tare.",
    "fill_always_zero": "{header} is 0 in every row, so the fill stays unknown.",
    "empty_taken_as_successful": (
        "Rows with nothing under {header} were taken. If that means no, give --default successful=no."
    ),
    "zero_fill_beside_weight": "A fill of 0 beside a weight was taken as unknown.",
    "failed_attempt": "a failed attempt",
    "row_is_several_deposits": (
        "{field:word}: a row must be one deposit; if this is no number of deposits, give --column count="
    ),
    "shared_weight": "A weight that several containers of a cluster have at the same moment was counted once.",
    "local_time": "local time in {zone}",
    "offsets_as_written": "with the offsets as written",
    "marked_as_utc": "The times are marked as UTC and were read so. If they are local, use --ignore-offsets.",
    "fraction_not_in_file": (
        "no row has the fraction {fraction:word}; the file has {others}. Choose one with --fraction, or if those are "
        "no fractions, give --column fraction="
    ),
    "unknown_fractions": "Rows were left out under names that Brim does not know as a fraction: {names}.",
    "residual_taken": "Residual waste was taken, and {others} left out. --fraction chooses another.",
    "no_fractions_in_file": "The file names no fractions, so --fraction left nothing out.",
    "positions_coincide": "thousands of rows have nearly the same position; check the columns of the coordinates",
    "unknown_field": "--{option}: {kind:word} have no field {name}; they have {fields}",
    "column_is_private": "the column {header} names a card or a household, which Brim never reads",
    "default_id": "--default id: every row would be the same one",
    "no_such_sheet": "--sheet: the file has no {sheet}; it has {names}",
    "no_header_row": "the file has nothing in its first {lines} lines",
    "too_many_columns": "the file has more than {limit:,} columns",
    "sheet_ambiguous": "{kind:word} could be in each of {sheets}; choose one with --sheet",
    "no_such_column": "the file has no column {header}; {columns}",
    "header_twice": "two columns are called {header}; rename or delete one",
    "no_headers": "it seems to have no row of headers",
    "columns_are": "its columns are {headers}",
    "by_header_and_values": "by a word in its header, and its values",
    "by_values": "by its values",
    "unknown_words": (
        "Brim does not know most words under {header}, and left out only rows with {words}. To leave out others, use "
        "--where."
    ),
    "not_a_number": "{field:word}: is not a number",
    "number_with_unit": "{field:word}: must be a number without a unit",
    "wrong_unit": "{field:word}: must be in {one:word} or {other:word}",
    "out_of_range": "{field:word}: must lie between {low:,.10g} and {high:,.10g}",
    "out_of_range_as_read": (
        "{field:word}: must lie between {low:,.10g} and {high:,.10g} {unit:word} (read as {read_as:word}; --unit sets "
        "another)"
    ),
    "out_of_range_in_unit": "{field:word}: must lie between {low:,.10g} and {high:,.10g} {unit:word}",
    "decimal_mark_ambiguous": (
        "line {line}: the decimal mark in {header} is ambiguous: {text} may be {with_point:g} or {with_comma:g}. Give "
        "--decimal point or --decimal comma"
    ),
    "unknown_unit": "--unit {name}: must be one of {units}",
    "unit_as_given": "{unit:word}, as given",
    "unit_from_header": "{unit:word}, from the header",
    "unit_from_values": "{unit:word}, from the size of the values",
    "unit_ambiguous": "the unit of {header} is ambiguous. Give {one} or {other}",
    "unit_unreadable": (
        "the unit of {header} is not one that Brim reads there: convert the column. Only if its header is wrong, give "
        "{one} or {other}"
    ),
    "file_of_another_kind": (
        "this looks like a file of {looks_like:word}, not of {kind:word}: {evidence}. If it is what you say, give "
        "--anyway"
    ),
    "codes_return": "the codes under {header} keep returning at other times",
    "rows_have_position": "its rows have a position",
    "codes_are_clusters": "its codes are those of clusters",
    "has_column": "it has the column {header}",
    "rows_too_rare": "a cluster has a row only once in {days:.0f} days",
    "rows_too_frequent": "each cluster would be emptied {times:.0f} times a day",
    "fill_keeps_rising": "the fill keeps rising from one row of a cluster to the next",
    "rows_in_one_second": "{count:,} clusters have a row in the same second",
    "column_does_not_fit": (
        "The column {header} was not read as {name:word}, since its values ({words}) or its unit do not fit that."
    ),
    "column_not_read": "The column {header} was not read. If it holds {name:word}, give --column {name}={header}.",
    "fractions_not_read": (
        "The column {header} was not read, so all rows count as one fraction. If its values ({words}) are fractions, "
        "give --column fraction={header}."
    ),
    "marks_not_read": (
        "The column {header} was not read, and has values such as {words}. If it marks rows to leave out, select the "
        "others with --where."
    ),
    "coordinates_swapped": "its two coordinates seem to be swapped",
    "not_one_point": "{field:word}: is not one point, such as POINT(6.56 53.21)",
    "position_is_zero": "its position is (0, 0), which stands for none",
    "position_off_earth": "its position is no place in the file's coordinate system",
    "unknown_crs": "{crs} is not a coordinate system; give a code such as EPSG:28992",
    "decimal_mark_lost": (
        "its position has lost its decimal mark: a spreadsheet has turned a number such as {degrees} into {written}. "
        "Use the file as it was exported, without saving it from a spreadsheet"
    ),
    "which_system": "Which coordinate system are the positions in?",
    "system_unknown": "They are numbers such as {east} and {north}, and the file names no system that they fit.",
    "in_system": "{system}, which puts them {place}",
    "if_swapped": "With the two coordinates swapped: {place}",
    "another_system": "Another system",
    "epsg_code": "Its EPSG code, such as 25832",
    "is_place_right": "Is the file in the right place?",
    "file_lies": "Its positions lie {place}.",
    "place_is_right": "Yes, that is right",
    "lies_at": "{km:,.0f} km from {home} (latitude {latitude}, longitude {longitude})",
    "depot_and_clusters": "the nearest depot or cluster",
    "city_of_zone": "the city of the time zone {timezone}",
    "far_from_time_zone": (
        "The file lies far from the time zone: {place}. If that is right, set the city's time zone before you import "
        "events."
    ),
    "in_degrees": "degrees",
    "axes_by_city": "in the order that puts it in the city",
    "far_from_others": "lies {km:,.0f} km from the middle of the others; check its position",
    "code_or_position": "the cluster's code or its position",
    "coordinates": "latitude and longitude, x and y, or geometry",
    "capacity": "the capacity (--default capacity_litres=5000 gives all the same)",
    "taken_as_one_fraction": (
        "The register has one fraction, and these clusters were taken as part of it. To keep fractions side by side, "
        "give --fraction all."
    ),
    "no_code_or_position": "has no cluster code and no position",
    "rows_grouped": "Rows without a cluster code were grouped where they stand within {metres:g} m.",
    "entry_repeated": "{noun:word} {id} is on line {line} too, with other values",
    "out_of_service": "out of service",
    "cluster_left_as_it_was": "cluster {cluster} is left as it was, since another of its rows was refused",
    "lifts_differ": "The containers of cluster {cluster} need different lifts. It was given {lift}.",
    "no_position": "has no position",
    "many_containers": "Check the clusters with over {limit} containers: {clusters}.",
    "clusters_coincide": (
        "Some of these clusters stand within {metres} m of each other. If the rows are containers, --column {option} "
        "groups them."
    ),
    "holds_names": "since {header} holds names",
    "container_codes_repeat": "The column {header} was not read as the container's code, since its values repeat.",
    "differs_within_cluster": "it differs within a cluster",
    "is_their_sum": "since {header} is their sum",
    "volume_of_cluster": (
        "{header} was taken for the whole cluster's volume, repeated on each of its rows. If it is each container's, "
        "give --column capacity_litres={header}."
    ),
    "volume_large": (
        "{header} is large for one container. If it is the whole cluster's volume, give --column "
        "cluster_litres={header}."
    ),
    "volume_does_not_grow": (
        "{header} does not grow with the number of containers. If it is the volume of one, give --column "
        "litres_per_container={header}."
    ),
    "bad_container_litres": '{field:word}: must be written as in {{"0701": 5000}}',
    "not_time_of_day": "{field:word}: is not a local time of day such as 08:15",
    "not_date_and_time": "{field:word}: is not a date and time such as 2025-03-03 08:15 or 03-03-2025 08:15",
    "give_date_order": "Give --date-order dmy (day first) or --date-order mdy (month first)",
    "date_order_ambiguous": (
        "line {line}: the date order in {header} is ambiguous: {text} may be {day} {month:word} or {other_day} "
        "{other_month:word}. {advice}"
    ),
    "day_first": "day first",
    "month_first": "month first",
    "date_order_mixed": (
        "the date order in {header} is mixed: line {proof} has the {order}, and line {line} does not. {advice}"
    ),
    "not_date_in_order": "{field:word}: is not a date with the {order}",
    "two_digit_years": "The years in {header} have two digits, and were taken to come last.",
    "order_as_shown": "{order}, as line {line} shows",
    "date_out_of_range": "{field:word}: must lie between {first} and {last}",
    "no_time_of_day": (
        "{field:word}: has no time of day; name its column with --column time=HEADER, or --default time=12:00"
    ),
    "too_long": "{field:word}: is longer than {limit} characters",
    "spreadsheet_error": "{field:word}: is a spreadsheet's error",
    "code_rounded": "{field:word}: a spreadsheet has rounded this code; export the column as text",
    "not_yes_or_no": "{field:word}: must be yes or no (true or false, ja or nee, 1 or 0)",
    "not_a_list": "{field:word}: is not a list of at most {limit} items",
    "vehicle_code": "the vehicle's code",
    "depots_unknown": (
        "The column {header} was not read, since Brim has no depots such as {words}. Add them as sites, and import the"
        " file again."
    ),
    "fractions_unused": (
        "The column {header} was not read, since the clusters name no fractions. Import those with --fraction all, and"
        " then this file again."
    ),
    "vehicle_repeated": "vehicle {vehicle} is on line {line} too, with other values",
    "too_many_vehicles": "the file lists more than {limit:,} vehicles; is it a list of something else?",
    "bad_period": "{field:word}: a period must end after it starts, and within a year",
    "bad_hours": "{field:word}: is not a start and an end such as 07:00-15:30",
    "bad_weekdays": "{field:word}: must be days of the week, such as mon-fri or ma, wo, vr",
    "bad_dates": "{field:word}: must be dates, such as 2025-03-03, 2025-04-07..2025-04-11",
    # app/imports/undo
    "undone_already": "import {id} was undone already, by {actor}",
    "deposits_rolled_up": "Its deposits from before {day} have been rolled up into counts, and those stay.",
    "kept_for_import": "Events that stay, since import {id} has them too: {count:,}.",
    "kept_for_source": "Events that stay, since {source} has sent them too: {count:,}.",
    "and_more": "and {count:,} more",
    "undo_blocked": "import {id} cannot be undone, since later changes stand in its way: {obstacles:clauses}",
    "the_settings": "the settings",
    "fields_changed_since": "{entry} has changed since: {names:word}",
    "changed_since": "{entry} has changed since",
    "later_scenario": "import {id} is a later scenario, so undo that first",
    "later_import_lists": "import {id} lists {entry} too, so undo that first",
    "container_has_events": "events of container {container} have been counted for cluster {cluster}",
    "still_named": "{noun:word} {id} is still named in {table:word}",
    "depot_in_use": "vehicle {vehicle} now has the depot {depot}",
    "named_in_plan": "the plan for {day} names {noun:word} {id}",
    "cluster_has_events": "events have been reported for cluster {cluster}",
    "later_import_has_events": "import {id} has events for cluster {cluster}, so undo that first",
    "entry": "{noun:word} {id}",
}
