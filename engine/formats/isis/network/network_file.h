// Control network files, streamed as the messages of their points.
#pragma once

#include <filesystem>
#include <memory>
#include <set>

#include "engine/formats/isis/network/messages.h"
#include "engine/formats/text/output_file.h"

namespace quire::isis {

/// The room for the text label at the start of a binary network.
inline constexpr std::size_t kLabelBytes = 65536;

/// By its first statement.
bool is_control_network(const std::filesystem::path& file);

class NetworkReader {
 public:
  /// Binary of version 2 or 5, or PVL of versions 3 to 5.
  static std::unique_ptr<NetworkReader> open(const std::filesystem::path& file);
  virtual ~NetworkReader() = default;

  /// The point refers to `message`, until the next call. False after the last one.
  bool next(ControlPoint& point);
  /// Throws InputError about the latest point.
  [[noreturn]] void fail(const std::string& cause) const;

  std::string header, message;
  std::uint64_t points = 0;            ///< So far.
  std::uint64_t line = 0;              ///< Of the latest point, in a text file.
  std::set<std::string> unknown_keys;  ///< Of a text file. They are in no message.

 protected:
  explicit NetworkReader(const std::filesystem::path& file) : file_(file.string()) {}
  virtual bool read_message() = 0;

  std::string file_;
};

std::unique_ptr<NetworkReader> open_binary_network(const std::filesystem::path& file);
std::unique_ptr<NetworkReader> open_pvl_network(const std::filesystem::path& file);

/// The keys of the header's fields 1 to 6.
inline constexpr std::array<std::string_view, 6> kHeaderKeys = {"NetworkId",    "TargetName",  "Created",
                                                                "LastModified", "Description", "UserName"};
std::string encode_header(const std::array<std::string, kHeaderKeys.size()>& values);

/// Writes version 5.
class NetworkWriter {
 public:
  NetworkWriter(const std::filesystem::path& file, std::string header);

  void add(std::string_view message, std::size_t measures);
  void close();

 private:
  OutputFile file_;
  std::string header_;
  std::uint64_t points_ = 0, measures_ = 0, bytes_ = 0;
};

}  // namespace quire::isis
