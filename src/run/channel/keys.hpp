#pragma once

#include "onset/flows/channel/section.hpp"
#include "onset/io/table.hpp"
#include "onset/run/task.hpp"

// What the channel's local and global tasks share.

namespace onset::channel {

/// The keys of [flow] that both problems have; the real ones in the order of channel::Parameter.
std::vector<Key> flow_keys();
Key normal_key();
Key fields_key();

/// 0 if no key of the wall is given.
int compliant_walls(const Point& point);
/// As the point gives it, in whichever units.
Wall given_wall(const Point& point);
bool viscous_units(const Point& point);

/// The point's table, or Poiseuille's profile. Not collective; throws KeyError.
const Profile& profile_of(const Point& point);
/// Checks the wall and the profile, and says what it took from a table that it had to read. Throws
/// KeyError.
void validate_flow(const Point& point);
/// Says in the row's message if the profile's table limits the accuracy.
void note_roughness(const Profile& profile, Row& row);

/// What the user calls the two columns of a table; empty where the table is to say.
struct ProfileColumns {
  std::string y, u;
};
struct TabulatedProfile {
  Profile profile;
  std::string source;  ///< Which rows and columns were taken.
};
/// The names by which a header is known.
std::vector<std::string> profile_headings();
/// Throws InputError, with the line and the cause.
TabulatedProfile profile_in(const Table& table, const ProfileColumns& choice);

/// Chebyshev's extreme points, increasing.
std::vector<double> points_across(int count);
Array line(const std::string& name, Array::Data values, const std::string& dimension);
/// The first array of that name, if there is one.
const Array* find_array(const Result& result, const std::string& name);

/// Adds the tasks on the dispersion relation.
void add_local_tasks(Registry& registry);

}  // namespace onset::channel
