// The XML reader: what is text, whose an element is, and what becomes of broken and oversized documents.
#include "control/xml/document.hpp"

#include <gmock/gmock.h>

#include <array>

#include "control/xml/writing.hpp"

namespace tercet::xml {
namespace {

using namespace std::string_literals;

constexpr auto kTestMarks = std::to_array<std::string_view>({"example ours"});

Document parsed(const std::string& text, std::string_view type = "application/xml") {
  return {sip::make_part(type, text), {kTestMarks, "root"}};
}

std::string repeated(std::string_view text, std::size_t times) {
  std::string all;
  for (std::size_t i = 0; i < times; ++i) all += text;
  return all;
}

TEST(Xml, TextIsWholeAcrossCommentsSectionsAndReferences) {
  for (const auto& [written, meant] : {std::pair("4<!-- c -->2", "42"),
                                       {"<!-- <v>9</v> -->42", "42"},
                                       {"4<?note x?>2", "42"},
                                       {"Oak <![CDATA[&]]> Elm", "Oak & Elm"},
                                       {"<![CDATA[a]]> <![CDATA[b]]>", "a b"},
                                       {"<![CDATA[&amp; <v> <!-- x -->]]>", "&amp; <v> <!-- x -->"},
                                       {"&lt;&#52;&#x32;&gt; &amp;lt;", "<42> &lt;"},
                                       {"&#xE9;&#8364;&#x1F6A8;", "é€🚨"},
                                       {"\r\n  Mill\r\n\tLane ", "Mill Lane"},
                                       {"Mill<br/>Lane", "Mill Lane"},
                                       {"Fish & Chips", "Fish & Chips"}}) {
    const Document document = parsed("<r><v>"s + written + "</v></r>");
    EXPECT_EQ(document.top().find("v").line(), meant);
    EXPECT_TRUE(document.whole()) << written;
  }
}

TEST(Xml, MarkupInACommentOrSectionIsNoElement) {
  EXPECT_FALSE(parsed("<!-- <v/> --><r a='<v/>'><![CDATA[<v/>]]><?p <v/>?></r>").top().find("v"));
}

TEST(Xml, AReferenceThatCannotBeResolvedStaysAndIsReported) {
  for (const std::string reference : {"&nbsp;", "&#0;", "&#xD800;", "&#x110000;", "&#99999999999;"}) {
    const Document document = parsed("<v>a" + reference + "b</v>");
    EXPECT_EQ(document.top().find("v").text(), "a" + reference + "b");
    EXPECT_FALSE(document.whole()) << reference;
  }
}

TEST(Xml, EntitiesAreExpandedWithinLimitsAndNeverFetched) {
  EXPECT_EQ(parsed("<!DOCTYPE v [<!-- <!ENTITY s 'Ash'> --><!ENTITY s 'Oak'>]><v>&s; Road</v>").top().text(),
            "Oak Road");
  const Document outside = parsed("<!DOCTYPE v [<!ENTITY s SYSTEM 'street.txt'>]><v>&s;</v>");
  EXPECT_EQ(outside.top().text(), "&s;");
  EXPECT_FALSE(outside.whole());
  const Document swollen =
      parsed("<!DOCTYPE v [<!ENTITY a '" + repeated("&a;", 300) + "'>]><v>" + repeated("&a;", 300) + "</v>");
  EXPECT_LT(swollen.top().text().size(), 70'000U);
  EXPECT_FALSE(swollen.whole());
}

TEST(Xml, ANamespaceDecidesAndAPrefixDoesNot) {
  const Document document = parsed(
      "<r xmlns='urn:example:ours' xmlns:x='urn:example:theirs' xmlns:y='URN:Example:Ours:1'>"
      "<x:v>no</x:v><v xmlns='urn:example:theirs'>no</v><x:box><v>no</v></x:box>"
      "<box xmlns:y='urn:example:theirs'><y:v>no</y:v></box>"
      "<y:v x:a='no' y:a='yes'>1</y:v><x:v xmlns:x='urn:example:ours'>2</x:v><x:v>no</x:v>"
      "<undeclared:v>3</undeclared:v><V xmlns=''>4</V></r>");
  std::string found;
  for (const Element* element : document.top().find_all({"v"})) found += element->text();
  EXPECT_EQ(found, "1234");
  EXPECT_EQ(document.top().find("v").attribute("a"), "yes");
}

TEST(Xml, TheExpectedRootMakesItsNamespaceOurs) {
  EXPECT_TRUE(parsed("<root xmlns='urn:misspelt'><v/></root>").top().find("v"));
  EXPECT_FALSE(parsed("<other xmlns='urn:misspelt'><v/></other>").top().find("v"));
}

TEST(Xml, AStrayBracketCostsNothingAfterIt) {
  for (const std::string typed :
       {"stairs <2nd door", "a < b", "stairs <second door", "x <y", "x <y ", "<<"}) {
    const Document document = parsed("<r><a>" + typed + "</a><b>Oak</b></r>");
    EXPECT_EQ(document.top().find("a").text(), sip::trim(typed));
    EXPECT_EQ(document.top().find("b").text(), "Oak") << typed;
    EXPECT_FALSE(document.whole());
  }
}

TEST(Xml, ADocumentThatIsCutAnywhereIsNotWhole) {
  const std::string text = "<r a='1'><!-- c --><v>12<![CDATA[3]]></v><w/></r>";
  for (std::size_t size = 0; size < text.size(); ++size)
    EXPECT_FALSE(parsed(text.substr(0, size)).whole()) << size;
  EXPECT_EQ(parsed("<r><a>Oak</a><v>12").top().outline(), "a: Oak; v: 12…");
}

TEST(Xml, ANulEndsNothing) {
  EXPECT_TRUE(parsed("<v>1</v>\r\n\0"s).whole());
  const Document document = parsed("<r><a>1\0002</a><b>Oak</b></r>"s);
  EXPECT_EQ(document.top().outline(), "a: 1\uFFFD2; b: Oak");
  EXPECT_FALSE(document.whole());
}

TEST(Xml, WhatIsPastALimitIsLeftOutAndReported) {
  const auto nested = [](std::size_t depth) { return repeated("<n>", depth) + repeated("</n>", depth); };
  EXPECT_TRUE(parsed(nested(kMaxDepth)).whole());
  EXPECT_FALSE(parsed(nested(kMaxDepth + 1)).whole());
  const Document deep = parsed("<r>" + nested(30'000) + "<v>after</v></r>");
  EXPECT_EQ(deep.top().find("v").text(), "after");

  EXPECT_TRUE(parsed("<r>" + repeated("<n/>", kMaxElements - 1) + "</r>").whole());
  const Document wide = parsed("<r>" + repeated("<n/>", 2 * kMaxElements) + "</r>");
  EXPECT_EQ(wide.top().find_all({"n"}).size(), kMaxElements - 1);
  EXPECT_FALSE(wide.whole());
  EXPECT_FALSE(parsed("<r" + repeated(" a='1'", kMaxAttributes + 1) + "/>").whole());
}

TEST(Xml, TheEncodingComesFromTheBytesTheTypeOrTheDeclaration) {
  const auto wide = [](std::string_view latin, bool little) {
    std::string bytes;
    for (const char c : latin) bytes += little ? std::string{c, 0} : std::string{0, c};
    return bytes;
  };
  const std::string latin = "<v>Stra\337e</v>";
  for (const auto& [bytes, type] :
       {std::pair(latin, "text/xml;charset=ISO-8859-1"),
        {"<?xml version='1.0' encoding='windows-1252'?>" + latin, "text/xml"},
        {"<?xml version='1.0' encoding='latin1'?>" + latin, "text/xml;charset=utf-8"},
        {"\xEF\xBB\xBF<v>Straße</v>", "text/xml;charset=iso-8859-1"},
        {"<?xml version='1.0' encoding='UTF-16'?><v>Straße</v>", "text/xml"},
        {"\xFF\xFE" + wide(latin, true), "text/xml"},
        {wide(latin, false), "text/xml"}}) {
    const Document document = parsed(bytes, type);
    EXPECT_EQ(document.top().find("v").line(), "Straße") << bytes;
    EXPECT_TRUE(document.whole()) << bytes;
  }
  EXPECT_EQ(parsed(latin).top().find("v").line(), "Stra\uFFFDe");
}

TEST(Xml, ALineIsPrintableAndShowsWhereItWasCut) {
  EXPECT_EQ(bounded_line("a\x1B\r\nb"), "a b");
  EXPECT_EQ(bounded_line("ééééé", 10), "ééééé");
  EXPECT_EQ(bounded_line("éééééé", 10), "ééé…");
}

TEST(Xml, WhatWeWriteHoldsOnlyCharactersThatXmlAllows) {
  pugi::xml_document document;
  document.append_child("v").text() = "<\xEF\xBF\xBF\xEF\xBF\xBE>";
  EXPECT_THAT(serialise(document), testing::EndsWith("<v>&lt;\uFFFD\uFFFD&gt;</v>"));
}

}  // namespace
}  // namespace tercet::xml
