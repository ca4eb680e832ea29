// Some measurements of a large network with just their objects, for work that needs a network of its own.
#pragma once

#include <unordered_map>

#include "engine/model/network.h"

namespace quire {

class Excerpt {
 public:
  /// Keeps a reference to the whole.
  explicit Excerpt(const Network& whole);
  Excerpt(const Excerpt&) = delete;
  Excerpt& operator=(const Excerpt&) = delete;
  ~Excerpt() { network.measurements.clear(); }

  /// Its number in the excerpt. Objects are numbered as they come.
  std::uint32_t add_object(std::uint32_t object);
  void add(Measurement measurement);

  Network network;
  std::vector<std::uint32_t> source;  ///< By object: its number in the whole.

 private:
  const Network& whole_;
  std::unordered_map<std::uint32_t, std::uint32_t> numbers_;
};

}  // namespace quire
