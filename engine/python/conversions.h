// Python's objects to the engine's, and back. All of it needs the GIL.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <deque>

#include "quire/options.h"
#include "quire/tables.h"

namespace quire::python {

namespace nb = nanobind;

/// From what _options.py has checked.
Options options_from(const nb::dict& given);

/// Views of (name, values) pairs, which must outlive it. Values are an array of float64 or int64, or a list of None,
/// float, int and str.
class GivenColumns {
 public:
  explicit GivenColumns(const nb::list& pairs);

  std::vector<InputColumn> columns;

 private:
  InputColumn::Cell cell_from(nb::handle value);

  std::deque<std::vector<InputColumn::Cell>> cells_;
  std::deque<std::string> spelt_;
};

/// Numbers as arrays, and texts as lists.
nb::dict columns_of(ResultBatch&& batch);

/// A message may quote a path in any encoding.
nb::str decoded(std::string_view text);

}  // namespace quire::python
