"""What is wrong with a document's fields."""

WORDINGS = {
    # Around them
    "invalid_input": "{problems:clauses}",
    "in_field": "{field:word}: {problem}",
    # Pydantic's errors, by their type
    "input_json_invalid": "Invalid JSON: {error}",
    "input_missing": "Field required",
    "input_extra_forbidden": "Extra inputs are not permitted",
    "input_model_attributes_type": "Input should be a valid dictionary or object to extract fields from",
    "input_greater_than": "Input should be greater than {gt}",
    "input_greater_than_equal": "Input should be greater than or equal to {ge}",
    "input_less_than": "Input should be less than {lt}",
    "input_less_than_equal": "Input should be less than or equal to {le}",
    "input_multiple_of": "Input should be a multiple of {multiple_of}",
    "input_finite_number": "Input should be a finite number",
    "input_too_short": (
        "{field_type} should have at least {min_length} item{expected_plural} after validation, not {actual_length}"
    ),
    "input_too_long": (
        "{field_type} should have at most {max_length} item{expected_plural} after validation, not {actual_length}"
    ),
    "input_string_type": "Input should be a valid string",
    "input_string_too_short": "String should have at least {min_length} character{expected_plural}",
    "input_string_too_long": "String should have at most {max_length} character{expected_plural}",
    "input_string_pattern_mismatch": "String should match pattern '{pattern}'",
    "input_enum": "Input should be {expected}",
    "input_dict_type": "Input should be a valid dictionary",
    "input_list_type": "Input should be a valid list",
    "input_bool_type": "Input should be a valid boolean",
    "input_bool_parsing": "Input should be a valid boolean, unable to interpret input",
    "input_int_type": "Input should be a valid integer",
    "input_int_parsing": "Input should be a valid integer, unable to parse string as an integer",
    "input_int_from_float": "Input should be a valid integer, got a number with a fractional part",
    "input_float_type": "Input should be a valid number",
    "input_float_parsing": "Input should be a valid number, unable to parse string as a number",
    "input_literal_error": "Input should be {expected}",
    "input_date_type": "Input should be a valid date",
    "input_date_parsing": "Input should be a valid date in the format YYYY-MM-DD, {error}",
    "input_date_from_datetime_parsing": "Input should be a valid date or datetime, {error}",
    "input_time_type": "Input should be a valid time",
    "input_time_parsing": "Input should be in a valid time format, {error}",
    "input_datetime_type": "Input should be a valid datetime",
    "input_datetime_parsing": "Input should be a valid datetime, {error}",
    "input_datetime_from_date_parsing": "Input should be a valid datetime or date, {error}",
    "input_union_tag_invalid": (
        "Input tag '{tag}' found using {discriminator} does not match any of the expected tags: {expected_tags}"
    ),
    "input_union_tag_not_found": "Unable to extract tag using discriminator {discriminator}",
    "input_uuid_type": "UUID input should be a string, bytes or UUID object",
    "input_uuid_parsing": "Input should be a valid UUID, {error}",
}
