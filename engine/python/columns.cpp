#include <array>
#include <memory>

#include "engine/python/conversions.h"

namespace quire::python {
namespace {

template <typename Number>
std::span<const Number> view_of(nb::handle values) {
  const auto array = nb::cast<nb::ndarray<const Number, nb::ndim<1>, nb::c_contig>>(values, false);
  return {array.data(), array.size()};
}

nb::object array_of(std::vector<double> numbers) {
  using Numbers = std::vector<double>;
  auto owned = std::make_unique<Numbers>(std::move(numbers));
  owned->reserve(1);  // An empty array needs an address too.
  const nb::capsule owner(owned.get(), [](void* held) noexcept { delete static_cast<Numbers*>(held); });
  Numbers& kept = *owned.release();
  return nb::ndarray<nb::numpy, double, nb::ndim<1>>(kept.data(), {kept.size()}, owner).cast();
}

// Ids come back again and again, and then share one object.
nb::list list_of(const std::vector<std::string>& texts) {
  std::vector<std::pair<std::string_view, nb::object>> recent(std::min<std::size_t>(texts.size(), 4096));
  nb::list list;
  for (const std::string& text : texts) {
    auto& [known, object] = recent[std::hash<std::string>()(text) % recent.size()];
    if (!object.is_valid() || known != text) known = text, object = decoded(text);
    list.append(object);
  }
  return list;
}

}  // namespace

nb::str decoded(std::string_view text) {
  PyObject* object = PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "backslashreplace");
  if (object == nullptr) throw nb::python_error();
  return nb::steal<nb::str>(object);
}

GivenColumns::GivenColumns(const nb::list& pairs) {
  for (const nb::handle pair : pairs) {
    InputColumn& column = columns.emplace_back(InputColumn{nb::cast<std::string>(pair[0])});
    const nb::object values = pair[1];
    if (nb::isinstance<nb::list>(values)) {
      std::vector<InputColumn::Cell>& cells = cells_.emplace_back();
      for (const nb::handle value : nb::borrow<nb::list>(values)) cells.push_back(cell_from(value));
      column.values = cells;
    } else if (nb::cast<nb::ndarray<nb::ro>>(values, false).dtype() == nb::dtype<double>()) {
      column.values = view_of<double>(values);
    } else {
      column.values = view_of<std::int64_t>(values);
    }
  }
}

InputColumn::Cell GivenColumns::cell_from(nb::handle value) {
  if (value.is_none()) return std::string_view();
  if (nb::isinstance<nb::str>(value)) {
    Py_ssize_t size = 0;
    if (const char* text = PyUnicode_AsUTF8AndSize(value.ptr(), &size)) return std::string_view(text, size);
    PyErr_Clear();
    return std::string_view("\xff");  // No UTF-8 either, so the engine names the row.
  }
  if (nb::isinstance<nb::float_>(value)) return nb::cast<double>(value);
  if (std::int64_t whole = 0; nb::try_cast(value, whole)) return whole;
  return std::string_view(spelt_.emplace_back(nb::str(value).c_str()));
}

nb::dict columns_of(ResultBatch&& batch) {
  nb::dict columns;
  for (auto& [name, numbers] : batch.numbers) columns[decoded(name)] = array_of(std::move(numbers));
  for (const auto& [name, texts] : batch.texts) columns[decoded(name)] = list_of(texts);
  return columns;
}

}  // namespace quire::python
