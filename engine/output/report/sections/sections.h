// The sections of an adjustment's report, in their order. One that does not apply adds nothing.
#pragma once

#include <fmt/format.h>

#include "engine/output/figures/collect.h"
#include "engine/output/report/page/common_parts.h"
#include "engine/output/report/page/svg.h"
#include "engine/output/report/report.h"

namespace quire::report {

void add_verdict(Document& document, const ReportSource& source);
void add_maps(Document& document, const ReportSource& source);
void add_statistics(Document& document, const ReportSource& source);
void add_cameras(Document& document, const ReportSource& source);
void add_rotation(Document& document, const ReportSource& source);
void add_known_points(Document& document, const ReportSource& source);
void add_weakest(Document& document, const ReportSource& source);
void add_defects(Document& document, const ReportSource& source);
void add_run(Document& document, const ReportSource& source);
void add_record(Document& document, const ReportSource& source);

Figure plan_figure(const ReportSource& source);
/// Empty, and true to scale. A plan without `ticks` has a bare frame.
Chart map_chart(const Outcome& outcome, const MapFrame& frame, double width, bool ticks, double footer);

/// "m" where quire knows it. Otherwise it is whatever the input's coordinates are in.
std::string length_unit(const Outcome& outcome);
/// x, y and z, or east, north and up.
std::string axis_name(const Outcome& outcome, int axis);

/// Red beyond the critical value.

inline Cell test_cell(double test, double critical) { return fixed(test, 2).toned(Tone::bad, test > critical); }

/// Appends after a comma.
inline void add_to_list(std::string& list, std::string_view entry) { (list += list.empty() ? "" : ", ") += entry; }

}  // namespace quire::report
