// quire._engine, which only the package calls. quire/_engine.pyi describes it.
#include "engine/commands/adjust/plan.h"
#include "engine/commands/solve/solve.h"
#include "engine/formats/cells/cell_spool.h"
#include "engine/formats/cells/table_wording.h"
#include "engine/job/temporary_folder.h"
#include "engine/python/conversions.h"
#include "engine/python/run.h"
#include "quire/adjust.h"

namespace quire::python {
namespace {

using Path = std::filesystem::path;
using Texts = std::vector<std::string>;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

void translate_error(const std::exception_ptr& thrown, void* /*payload*/) {
  const auto raise = [](const char* type, const Error& error) {
    PyErr_SetObject(nb::object(nb::module_::import_("quire._errors").attr(type)).ptr(), decoded(error.what()).ptr());
  };
  try {
    with_public_errors([&] { std::rethrow_exception(thrown); });
  } catch (const InputError& error) {
    raise("InputError", error);
  } catch (const MachineError& error) {
    raise("MachineError", error);
  } catch (const Error& error) {
    raise("Error", error);
  }
}

template <typename Spool>
nb::class_<Spool> bind_spool(const nb::module_& module, const char* name) {
  return nb::class_<Spool>(module, name)
      .def(
          "__init__", [](Spool* self, const std::optional<Path>& place) { new (self) Spool(place.value_or("")); },
          nb::arg("place").none())
      .def("folder", &Spool::folder)
      .def("add", [](Spool& self, const std::string& table, const nb::list& pairs) {
        const GivenColumns given(pairs);
        const nb::gil_scoped_release released;
        self.add(table, given.columns);
      });
}

// What is done with a path, or with tables.
struct Command {
  Run::Command run;
};

Texts texts_of(const Plan& plan) { return {plan.text, plan.json}; }

Texts solve_spooled(const CellSpool& spool, const MatrixMarketHeader& size, const Path& out, const Options& options) {
  const Path sigmas = std::filesystem::exists(spool.file("sigma")) ? spool.file("sigma") : Path();
  try {
    return {solve_matrices({spool.file("A"), spool.file("b"), sigmas, size}, out, options).text};
  } catch (const InputError& error) {
    throw InputError(in_table_words(error.what(), spool.folder(), {"A", "b", "sigma"}));
  }
}

void bind_commands(nb::module_& module) {
  const nb::class_<Command> command(module, "Command");
  module.def(
      "adjust",
      [](const InputTables& input, const Path& out) {
        return Command{
            [&input, out](const Options& options) { return Texts{adjust_tables(input, out, options).text}; }};
      },
      nb::keep_alive<0, 1>());
  module.def("adjust", [](const Path& input, const Path& out) {
    return Command{[=](const Options& options) { return Texts{adjust(input, out, options).text}; }};
  });
  module.def(
      "plan",
      [](const InputTables& input) {
        return Command{[&input](const Options& options) {
          return texts_of(on_tables(input, [&] { return plan(input.folder(), options); }));
        }};
      },
      nb::keep_alive<0, 1>());
  module.def("plan", [](const Path& input) {
    return Command{[=](const Options& options) { return texts_of(plan(input, options)); }};
  });
  module.def(
      "solve",
      [](const CellSpool& input, const std::array<std::int64_t, 3>& size, const Path& out) {
        return Command{[&input, size, out](const Options& options) {
          return solve_spooled(input, {size[0], size[1], size[2]}, out, options);
        }};
      },
      nb::keep_alive<0, 1>());
}

nb::object next_event(Run& run, double seconds) {
  std::optional<Run::Event> event;
  {
    const nb::gil_scoped_release released;
    event = run.next(seconds);
  }
  if (!event) return nb::none();
  return nb::make_tuple(event->kind, decoded(event->text), decoded(event->task), event->fraction, event->done,
                        event->unit);
}

void bind_run(const nb::module_& module) {
  nb::class_<Run>(module, "Run")
      .def(
          "__init__",
          [](Run* self, const Command& command, const nb::dict& options, bool progress) {
            new (self) Run(options_from(options), progress, command.run);
          },
          nb::keep_alive<1, 2>())
      .def("next", &next_event)
      .def("ended", &Run::ended)
      .def("stop", &Run::stop, WithoutGil())
      .def("result", [](Run& self) {
        nb::list texts;
        for (const std::string& text : self.result()) texts.append(decoded(text));
        return texts;
      });
}

nb::dict read_batch(ResultReader& reader, std::size_t rows) {
  ResultBatch batch;
  {
    const nb::gil_scoped_release released;
    batch = reader.read(rows);
  }
  return columns_of(std::move(batch));
}

}  // namespace
}  // namespace quire::python

NB_MODULE(_engine, module) {  // NOLINT(performance-unnecessary-value-param): the macro declares it.
  using namespace quire;
  using namespace quire::python;
  // A traceback that outlives the interpreter may hold these objects, which is no leak worth printing.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(translate_error);
  module.attr("version") = QUIRE_VERSION;
  module.def("temporary_folder", [] { return temporary_work_folder(); });
  bind_spool<InputTables>(module, "Tables").def("set_settings", [](InputTables& self, const std::string& toml) {
    self.set_settings(toml);
  });
  bind_spool<CellSpool>(module, "Matrices");
  bind_commands(module);
  bind_run(module);
  nb::class_<ResultReader>(module, "ResultReader")
      .def(nb::init<const Path&, const std::string&, const Texts&>())
      .def_static("tables", &ResultReader::tables)
      .def("columns", &ResultReader::columns)
      .def("read", &read_batch);
}
