#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include <doctest/doctest.h>

namespace {

// Names each test that doctest::skip() leaves out, where doctest only counts them. tests/skipped.cmake reads the lines.
class SkippedTests : public doctest::IReporter {
 public:
  explicit SkippedTests(const doctest::ContextOptions& options) : options_(options) {}

  void test_case_skipped(const doctest::TestCaseData& test) override {
    if (test.m_skip && !options_.no_skip) *options_.cout << "[doctest] SKIPPED: " << test.m_name << '\n';
  }

  void report_query(const doctest::QueryData& /*query*/) override {}
  void test_run_start() override {}
  void test_run_end(const doctest::TestRunStats& /*stats*/) override {}
  void test_case_start(const doctest::TestCaseData& /*test*/) override {}
  void test_case_reenter(const doctest::TestCaseData& /*test*/) override {}
  void test_case_end(const doctest::CurrentTestCaseStats& /*stats*/) override {}
  void test_case_exception(const doctest::TestCaseException& /*exception*/) override {}
  void subcase_start(const doctest::SubcaseSignature& /*subcase*/) override {}
  void subcase_end() override {}
  void log_assert(const doctest::AssertData& /*assertion*/) override {}
  void log_message(const doctest::MessageData& /*message*/) override {}

 private:
  const doctest::ContextOptions& options_;
};

}  // namespace

REGISTER_LISTENER("skipped", 0, SkippedTests);
