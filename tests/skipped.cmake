# Read by ctest each time it starts. A test program is one test to ctest, so a case that it skips would vanish in
# "Passed". This gives each such case an entry of its own, which ctest lists as skipped.
function(quire_add_skipped_cases folder program)
  execute_process(COMMAND ${program} --test-case-exclude=* OUTPUT_VARIABLE output ERROR_QUIET)
  string(REGEX REPLACE "[][;]" " " output "${output}")  # These would split or join the list's items.
  string(REGEX MATCHALL "SKIPPED: [^\n]*" cases "${output}")
  foreach(case IN LISTS cases)
    string(REPLACE "SKIPPED" "${folder}" name "${case}")
    add_test("${name}" sh -c "exit 77")
    set_tests_properties("${name}" PROPERTIES SKIP_RETURN_CODE 77)
  endforeach()
endfunction()
