#include "engine/formats/georeference/proj_library.h"

#include <dlfcn.h>
#include <fmt/format.h>

#include "quire/error.h"

namespace quire {

const ProjLibrary& proj_library() {
  static const ProjLibrary library = [] {
    const auto loaded = [](void* result) {
      if (result != nullptr) return result;
      throw MachineError(fmt::format("coordinate systems need PROJ; install {}: {}", QUIRE_PROJ_SONAME, dlerror()));
    };
    void* handle = loaded(dlopen(QUIRE_PROJ_SONAME, RTLD_LAZY | RTLD_LOCAL));
    ProjLibrary functions;
#define QUIRE_LOAD(name) functions.name = reinterpret_cast<decltype(functions.name)>(loaded(dlsym(handle, #name)));
    QUIRE_PROJ_FUNCTIONS(QUIRE_LOAD)
#undef QUIRE_LOAD
    return functions;
  }();
  return library;
}

}  // namespace quire
