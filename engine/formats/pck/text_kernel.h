// The syntax of NAIF's text kernels: assignments between \begindata and \begintext lines.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace quire {

struct KernelVariable {
  std::vector<double> numbers;
  bool has_text = false;      ///< It also holds strings or dates, which no rotation model needs.
  std::string decimal_comma;  ///< Such as 0,108, in a list whose other values are set apart by blanks.
  std::string file;
  std::uint64_t line = 0;
};

using KernelPool = std::map<std::string, KernelVariable>;

/// Applies the kernel's assignments to the pool: = replaces a variable and += extends it.
void load_text_kernel(const std::filesystem::path& path, KernelPool& pool);

}  // namespace quire
