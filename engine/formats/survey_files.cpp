#include "engine/formats/survey_files.h"

#include "quire/error.h"

namespace quire {

std::optional<Input> find_survey_file(const std::filesystem::path& /*file*/, const ReadOptions& /*options*/) {
  return std::nullopt;
}

Network read_survey_file(const Input& input, const ReadOptions& /*options*/, RecordSink& /*sink*/) {
  throw InputError(input.path.string(), 0, "this is no survey file");
}

std::vector<std::string> survey_result_names() { return {"orientations", "models", "shapes"}; }

}  // namespace quire
