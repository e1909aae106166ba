// What is said of a certificate as its dates come and go.
#include <gmock/gmock.h>
#include <openssl/x509.h>

#include "control/net/credentials.hpp"

namespace tercet::net {
namespace {

TEST(CertificateDates, AreWarnedOfBeforeTheFirstAndNearOrAfterTheLast) {
  using namespace std::chrono;
  using testing::HasSubstr;
  const Certificate certificate(X509_new(), X509_free);
  ASN1_TIME_set_string(X509_getm_notBefore(certificate.get()), "20300101000000Z");
  ASN1_TIME_set_string(X509_getm_notAfter(certificate.get()), "20300401000000Z");
  const sys_days first = 2030y / 1 / 1;
  const sys_days end = 2030y / 4 / 1;
  EXPECT_THAT(validity_warning(certificate, first - 1s), HasSubstr("not valid until 2030-01-01 00:00 UTC"));
  EXPECT_EQ(validity_warning(certificate, first), "");
  EXPECT_EQ(validity_warning(certificate, end - kExpiryNotice - 1s), "");
  EXPECT_THAT(validity_warning(certificate, end - kExpiryNotice), HasSubstr("expires on 2030-04-01"));
  EXPECT_THAT(validity_warning(certificate, end + 1s), HasSubstr("expired on 2030-04-01"));
}

}  // namespace
}  // namespace tercet::net
