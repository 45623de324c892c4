#include <fmt/format.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

#include "onset/io/text.hpp"
#include "onset/run/commands.hpp"
#include "onset/run/time_limit.hpp"

namespace onset {
namespace {

// Options that are read as text and checked after parsing, for the sake of the message.
struct Words {
  std::string file;
  std::string format = "table";
  std::string ranks = "1";
  std::string time_limit;
  std::string point_time_limit;
  std::string part;
};

void add_format(CLI::App& command, Words& words) {
  command.add_option("--format", words.format, "How to print the rows")
      ->type_name("table|csv|json");
}

void add_case_options(CLI::App& command, Request& request, Words& words) {
  command.add_option("CASE", words.file, "The case file")->required()->type_name("");
  command.add_option("--set", request.overrides, "Sets a key of the case; may be repeated")
      ->type_name("TABLE.KEY=VALUE")
      ->expected(1)
      ->allow_extra_args(false)
      ->take_all();
  command.add_option("--ranks-per-point", words.ranks, "Ranks that solve one point together (1)")
      ->type_name("N");
}

void add_run_options(CLI::App& run, Request& request, Words& words) {
  add_case_options(run, request, words);
  run.add_option("-o,--output", request.output, "The result file (CASE.h5 in this folder)")
      ->type_name("FILE.h5");
  auto* fresh = run.add_flag("--fresh", request.fresh, "Starts again, replacing the file");
  run.add_flag("--retry", request.retry, "Solves failed and unresolved points again")
      ->excludes(fresh);
  run.add_option("--time-limit", words.time_limit, "Saves and exits with 75 after this long")
      ->type_name("90s|20m|HH:MM:SS");
  run.add_option("--point-time-limit", words.point_time_limit,
                 "Leaves a point unresolved after this long")
      ->type_name("TIME");
  run.add_option("--seed", request.seed, "Starts each point from the nearest one of an earlier run")
      ->type_name("FILE.h5");
  run.add_option("--part", words.part, "Solves only part I of N, for 'onset merge' to join")
      ->type_name("I/N");
  add_format(run, words);
  run.footer("Words after -- go to PETSc and SLEPc: onset run case.toml -- -eps_monitor");
}

// CLI11 would take the value of a misspelt option for a file, and complain of that.
void check_option_names(const CLI::App& command, const std::vector<std::string>& words) {
  std::vector<std::string> known;
  for (const CLI::Option* option : command.get_options()) {
    for (const auto& name : option->get_lnames()) known.push_back("--" + name);
  }
  for (const auto& word : words) {
    if (word.starts_with("--")) require_known(word.substr(0, word.find('=')), known, "option");
    if (word.empty()) throw InputError("an argument is empty; is a shell variable not set?");
  }
}

std::optional<double> read_duration(const std::string& option, const std::string& text,
                                    Request& request) {
  if (text.empty()) return std::nullopt;
  const auto seconds = parse_duration(text);
  if (seconds.value_or(0) <= 0) {
    throw InputError(fmt::format("{} {}: give a time above zero, as 90s, 20m, 2h, HH:MM:SS or D-HH",
                                 option, text));
  }
  if (text.find_first_not_of("0123456789.") == std::string::npos) {
    request.remarks.push_back(fmt::format(
        "{0} {1} is read as {1} seconds; for minutes, as in SLURM, write {1}m", option, text));
  }
  return seconds;
}

void read_words(const Words& words, Request& request) {
  if (!words.file.empty()) request.files = {words.file};
  require_known(words.format, {"table", "csv", "json"}, "format");
  request.format = words.format == "table" ? Format::table
                   : words.format == "csv" ? Format::csv
                                           : Format::json;
  const bool digits = !words.ranks.empty() && words.ranks.size() < 9 &&
                      words.ranks.find_first_not_of("0123456789") == std::string::npos;
  request.ranks_per_point = digits ? std::stoi(words.ranks) : 0;
  if (request.ranks_per_point < 1) {
    throw InputError("--ranks-per-point " + words.ranks + ": give a whole number, 1 or more");
  }
  if (!words.part.empty()) request.part = parse_part(words.part);
  request.time_limit = read_duration("--time-limit", words.time_limit, request);
  request.point_time_limit = read_duration("--point-time-limit", words.point_time_limit, request);
}

}  // namespace

Request parse_command_line(std::vector<std::string> words, const Registry& registry) {
  Request request;
  if (words.empty())
    throw InputError("give a command: run, check, show or merge. 'onset --help' explains them");
  const std::string name = words[0];
  words.erase(words.begin());
  if (name == "--version" || name == "-V") {
    request.text = fmt::format("onset {}\n", program_version());
    return request;
  }
  if (name == "--help" || name == "-h" || name == "help") {
    const bool on_command = !words.empty() && (words[0] == "run" || words[0] == "check" ||
                                               words[0] == "show" || words[0] == "merge");
    if (on_command) return parse_command_line({words[0], "--help"}, registry);
    request.text = describe_tasks(registry, words);
    return request;
  }
  require_known(name, {"run", "check", "show", "merge"}, "command");

  CLI::App command("", "onset " + name);
  command.get_formatter()->column_width(36);
  Words texts;
  if (name == "run") {
    request.command = Request::Command::run;
    command.description("Solves every point of a case, or those that its result file lacks.");
    add_run_options(command, request, texts);
  } else if (name == "check") {
    request.command = Request::Command::check;
    command.description(
        "Prints a case with its defaults, its points and its memory. Solves nothing.\n"
        "It takes the options of 'onset run', and checks them too.");
    add_run_options(command, request, texts);
  } else if (name == "show") {
    request.command = Request::Command::show;
    command.description("Prints the rows of a result file, finished or not.");
    command.add_option("FILE", texts.file, "The result file")->required()->type_name("");
    add_format(command, texts);
  } else {
    request.command = Request::Command::merge;
    command.description("Joins result files of one case, as 'onset run --part' writes them.");
    command.add_option("PART", request.files, "The files to join")->required()->type_name("");
    command.add_option("-o,--output", request.output, "The joined file")
        ->required()
        ->type_name("FILE.h5");
  }

  if (const auto dashes = std::find(words.begin(), words.end(), "--"); dashes != words.end()) {
    request.petsc_options.assign(dashes + 1, words.end());
    words.erase(dashes, words.end());
  }
  check_option_names(command, words);
  try {
    std::reverse(words.begin(), words.end());  // as CLI11 takes them
    command.parse(words);
  } catch (const CLI::CallForHelp&) {
    Request help;
    help.text = command.help();
    return help;
  } catch (const CLI::ParseError& error) {
    throw InputError(fmt::format("{}; see 'onset {} --help'", error.what(), name));
  }
  read_words(texts, request);
  return request;
}

}  // namespace onset
