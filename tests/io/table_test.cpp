// Tables as they come, and whatever else may be given for a table or a case.

#include "onset/io/table.hpp"

#include <gtest/gtest.h>

#include "../../src/run/channel/keys.hpp"
#include "onset/io/case_file.hpp"
#include "onset/io/text.hpp"
#include "support/draws.hpp"

namespace onset {
namespace {

using channel::ProfileColumns;

channel::Profile profile(const std::string& text, const ProfileColumns& columns = {}) {
  return channel::profile_in(Table(text, channel::profile_headings()), columns).profile;
}

template <class Work>
std::string refusal(Work work) {
  try {
    work();
  } catch (const InputError& error) {
    return error.what();
  }
  return "nothing was refused";
}

/// Five rows of a lopsided profile from -1 to 1, so that swapped columns would read, and differ.
std::string rows(const std::string& pattern) {
  std::string text;
  for (const auto& [y, u] :
       {std::pair{"-1", "-1"}, {"-0.5", "-0.75"}, {"0", "0.25"}, {"0.5", "0.875"}, {"1", "1"}})
    text += replace_all(replace_all(pattern, "Y", y), "U", u) + '\n';
  return text;
}

const std::vector<std::string> kSameProfile{
    rows("Y U"),
    "y,U\n" + rows("Y,U"),
    "y [-]  U [m/s]  V [m/s]\n" + rows("Y U 0.1"),
    "V [m s^-1] U [m s^-1] y [ m ]\n" + rows("0.1 U Y"),
    "mean velocity  y\n" + rows("U Y"),
    "# U as a function of y\n" + rows("Y U"),
    "U against y\n" + rows("Y U"),
    "# U is the speed, y is the height\n" + rows("Y,U"),
    "# y is the height, y = 0 at the centre\ny,U\n" + rows("Y,U"),
    "# y, U\nU,y\n" + rows("U,Y"),
    "# U y\n# from run 3\n" + rows("U Y"),
    "% columns: U, y\n" + rows("U Y"),
    "Run 3, 12.5 mm\nU,y\nm/s,m\n" + rows("U,Y"),
    "U y\n[m/s] [m]\n----- ---\n" + rows("U Y # measured"),
    "sep=;\nTitle;;;\n;;;\n;U;y;\n" + replace_all(rows(";U;Y;"), ".", ","),
    "U\t\ty\n" + rows("U\t\tY"),
    ",U,y\n" + rows("7,U,Y"),
    "\"U\n(m/s)\",\"y/h\",note\n" + rows("\"U\",Y,\"a 5\"\" pipe, \nbent\""),
    "U|y\n" + replace_all(rows("U|Y"), "-", "\u2212"),
    "(title \"speed\")\n(labels \"Position\" \"speed\")\n\n((xy/key/label \"across\")\n" +
        rows("Y\tU") + ")\n",
    "(title \"X Velocity\")\n(labels \"X Velocity\" \"Position\")\n((xy/key/label \"a\")\n" +
        rows("U\tY") + ")\n",
    "nodenumber,    x-coordinate,    y-coordinate,      x-velocity,  y-velocity\n" +
        rows("   1, 2.0E+00, Y, U, 0"),
    "\"U:0\",\"U:1\",\"p\",\"arc_length\",\"Points:0\",\"Points:1\",\"Points:2\"\n" +
        rows("U,0,3,1,5,Y,0"),
    "TITLE = \"jet\"\nVARIABLES = \"U\", \"Y\"\nZONE I=5, F=POINT\n" + rows("U Y"),
};

TEST(Table, EveryFormOfOneProfileReadsAlike) {
  for (const std::string& text : kSameProfile) {
    SCOPED_TRACE(text);
    EXPECT_EQ(refusal([&] {
                const channel::Profile read = profile(text);
                EXPECT_DOUBLE_EQ(read.velocity(-0.5), -0.75);
                EXPECT_DOUBLE_EQ(read.velocity(0), 0.25);
                EXPECT_DOUBLE_EQ(read.velocity(0.5), 0.875);
              }),
              "nothing was refused");
  }
}

TEST(Table, WhatIsBrokenOrAmbiguousIsRefusedWithItsCause) {
  const std::string good = rows("U,Y");
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"U,y\n" + good + "#DIV/0!,0.1\n", "line 7: U is '#DIV/0!'"},
           {"U,y\n#N/A,#N/A\n" + good, "line 2: y is '#N/A'"},
           {"U,y\n" + good + "#####,0.1\n", "line 7: U is '#####'"},
           {"U y\n" + rows("U Y") + "#WERT! 0.1\n", "line 7: U is '#WERT!'"},
           {"U,y\noops,0.1\n" + good, "line 2: U is 'oops'"},
           {"U,y\n" + good + ",0.1\n", "line 7: U is missing"},
           {"U,y\n" + good + "0,5,0,1\n", "line 7 has 4 cells"},
           {"y,U,u\n" + rows("Y,U,0"), "could both be u"},
           {"# U y\n# y U\n" + rows("Y U"), "lines 1 and 2 both look like the header"},
           {"# velocity profile\n" + rows("Y U"), "line 1 may be a title"},
           {"y U\n" + rows("Y U 0"), "flow.profile_y"},
           {"y;U\n" + rows("Y;U") + "0.25;1,250\n", "may be 1.25 or 1250"},
           {rows("Y U") + ")\n((xy/key/label \"b\")\n0.1 0\n)\n", "second curve"},
           {rows("Y Ue300"), "too large"},
           {"n,y,U\n" + rows("a,Y,U") + "Total,0.1,3\n", "line 7, 'Total'"},
           {"", "no row of numbers"}}) {
    const std::string said = refusal([&, &text = text] { profile(text); });
    EXPECT_NE(said.find(cause), std::string::npos) << text << said;
  }
}

TEST(Table, TheUserNamesColumnsByHeadingOrNumber) {
  const std::string text = "y,Height (m),U,u\n" + rows("0,Y,7,U");
  EXPECT_DOUBLE_EQ(profile(text, {"height", "u"}).velocity(0), 0.25);
  EXPECT_DOUBLE_EQ(profile(text, {"2", "U"}).velocity(0), 7);
  EXPECT_DOUBLE_EQ(profile(rows("U Y"), {"2", ""}).velocity(0), 0.25);
  EXPECT_NE(refusal([&] { profile(text, {"z", ""}); }).find("'Height (m)'"), std::string::npos);
}

TEST(Table, PointsKeepTheirTextAndUnits) {
  const Table table(
      "Sections of well 7\nname;Depth (ft);flow rate [gal/min];bit;rotation_rate/rpm\n"
      "Ada\x92s liner #2;1200,5;400;8 1/2\" \x96 PDC;120\n\"007; top\";950;380;;90\n");
  ASSERT_EQ(table.rows().size(), 2);
  EXPECT_EQ(table.rows()[0].cells[0], "Ada\u2019s liner #2");
  EXPECT_EQ(table.rows()[0].cells[3], "8 1/2\" \u2013 PDC");
  EXPECT_EQ(table.rows()[1].cells[0], "007; top");
  EXPECT_EQ(table.number(table.rows()[0], table.find({"depth"}).value(), "depth"), 1200.5);
  EXPECT_EQ(table.headings()[table.find({"flow_rate"}).value()].unit, "gal/min");
  EXPECT_EQ(table.headings()[4].unit, "rpm");

  EXPECT_EQ(Table("depth,rate\nft,rpm\n1,2\n", {"depth"}).headings()[1].unit, "rpm");
  EXPECT_EQ(Table("rate\n1.5\n2\n").rows().size(), 2);
  EXPECT_EQ(Table("name,rate\ntop,\nbottom,2\n").rows().size(), 2);
  EXPECT_NE(
      refusal([] { Table("name,rate\ntop,1\n#2 liner,2\n"); }).find("line 3 may be a comment"),
      std::string::npos);
}

/// The text with a few pieces removed, repeated, or replaced by what has a meaning to a reader.
std::string mutated(std::string text, Draws& draws) {
  static const std::vector<std::string> pieces{"\n",         "\"",
                                               "'",          "\"\"\"",
                                               "#",          ",",
                                               ";",          "\t",
                                               " ",          ".",
                                               "-",          "=",
                                               "(",          ")",
                                               "[",          "]",
                                               "{",          "}",
                                               "\\",         "%",
                                               "y",          "U",
                                               "0",          "1e308",
                                               "1e-320",     "nan",
                                               "#N/A",       "\r",
                                               "\xFF",       "\xE2\x80",
                                               "\u201C",     "\u2019",
                                               "1979-05-27", std::string(1, '\0')};
  const auto below = [&](std::size_t end) {
    return static_cast<std::size_t>(draws.between(0, end));
  };
  for (std::size_t changes = 1 + below(4); changes > 0; --changes) {
    const std::size_t at = below(text.size());
    const std::string piece =
        below(4) == 0 ? text.substr(below(text.size()), below(20)) : pieces[below(pieces.size())];
    text.replace(at, below(2) * below(6), below(5) == 0 ? "" : piece);
  }
  return text;
}

TEST(Fuzz, ATableIsReadToAFiniteProfileOrRefused) {
  Draws draws(1);
  int read = 0;
  for (int draw = 0; draw < draw_count(10000); ++draw) {
    const std::string text = mutated(kSameProfile[draw % kSameProfile.size()], draws);
    refusal([&] {
      EXPECT_TRUE(std::isfinite(profile(text).shear(0.3))) << text;
      ++read;
    });
  }
  EXPECT_GT(read, 1000);
}

TEST(Fuzz, ACaseIsReadToFiniteValuesOrRefused) {
  const std::string clean =
      "[flow]\nkind = \"channel\" # it's\nre = [1, 2.5, { from = 3, to = 9, step = 2 }]\n"
      "profile = 'a.csv'\n[task]\nk = { from = 1, to = 8, count = 4, log = true }\nfields = true\n";
  Draws draws(2);
  int read = 0;
  for (int draw = 0; draw < draw_count(10000); ++draw) {
    const std::string text = draw % 2 == 0 ? decode_verbatim(mutated(clean, draws)) : clean;
    const std::string typed =
        draw % 2 == 0 ? "flow.re=1" : mutated("flow.re=[\u22121, \u201Ca\u201D, .5]", draws);
    refusal([&] {
      for (const Setting& setting : parse_case("case", text, {typed}).settings) {
        ASSERT_FALSE(setting.values.empty()) << text;
        for (const Value& value : setting.values) {
          const double* real = std::get_if<double>(&value);
          EXPECT_TRUE(real == nullptr || std::isfinite(*real)) << text;
        }
      }
      ++read;
    });
  }
  EXPECT_GT(read, 200);
}

}  // namespace
}  // namespace onset
