#pragma once

#include <optional>
#include <string>

// Durations are in seconds. Nothing here is collective.

namespace onset {

/// Reads "90s", "20m", "1.5h", "2d", "HH:MM:SS", "MM:SS", "D-HH", "D-HH:MM", "D-HH:MM:SS" or a
/// number of seconds.
std::optional<double> parse_duration(const std::string& text);

/// "45s", "12m05s" or "3h20m".
std::string format_duration(double seconds);

/// The message of a point that passed its time limit. Either text may be empty.
std::string out_of_time_message(double limit, const std::string& activity,
                                const std::string& bound);

/// The limit that such a message names; nothing for any other message.
std::optional<double> limit_passed(const std::string& message);

/// How long the SLURM job that this process is part of has left, if it has an end. It is taken
/// from SLURM_JOB_END_TIME (SLURM 23.02 and later), or else from one call of squeue.
std::optional<double> slurm_time_left();

/// How long before the job's end to stop: a tenth of what is left, but from 10 s to 2 min, and
/// never more than half.
double stop_margin(double time_left);

}  // namespace onset
