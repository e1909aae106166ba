#include "rtp/secure/ciphers.hpp"

// Only the older interface to SHA-1 lets a state be copied without an allocation.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/evp.h>
#include <openssl/sha.h>
#include <srtp2/auth.h>
#include <srtp2/cipher.h>

#include <algorithm>
#include <array>
#include <memory>

// Where the test vectors are. The library exports these without declaring them, so they may be absent.
extern "C" {
[[gnu::weak]] const srtp_cipher_type_t* srtp_crypto_kernel_get_cipher_type(srtp_cipher_type_id_t id);
[[gnu::weak]] const srtp_auth_type_t* srtp_crypto_kernel_get_auth_type(srtp_auth_type_id_t id);
}

namespace tercet::rtp {
namespace {

using Status = srtp_err_status_t;
constexpr Status kOk = srtp_err_status_ok;

Status status(bool ok) { return ok ? kOk : srtp_err_status_cipher_fail; }

/// Counter mode (RFC 3711 §4.1.1) or GCM (RFC 7714), by `kId`.
template <srtp_cipher_type_id_t kId>
struct Aes : srtp_cipher_t {
  static constexpr bool kGcm = kId == SRTP_AES_GCM_128 || kId == SRTP_AES_GCM_256;
  static constexpr int kKeySize = kId == SRTP_AES_ICM_128 || kId == SRTP_AES_GCM_128 ? 16 : 32;
  static constexpr int kSaltSize = kGcm ? SRTP_AEAD_SALT_LEN : SRTP_SALT_LEN;

  static Aes& of(void* self) { return *static_cast<Aes*>(self); }
  static EVP_CIPHER_CTX* context_of(void* self) { return of(self).context.get(); }

  static Status create(srtp_cipher_t** made, int key_size, int tag_size) {
    if (key_size != kKeySize + kSaltSize) return srtp_err_status_bad_param;
    std::unique_ptr<Aes> aes(new (std::nothrow) Aes{{&kind, nullptr, key_size, kId}, tag_size});
    if (!aes || !aes->context) return srtp_err_status_alloc_fail;
    aes->state = aes.get();
    *made = aes.release();
    return kOk;
  }

  static Status destroy(srtp_cipher_t* cipher) {
    OPENSSL_cleanse(of(cipher->state).salt.data(), sizeof salt);
    delete &of(cipher->state);
    return kOk;
  }

  static Status set_key(void* self, const std::uint8_t* key) {
    // For GCM the library puts the salt into each packet's vector itself.
    if (!kGcm) std::copy_n(key + kKeySize, kSaltSize, of(self).salt.begin());
    const EVP_CIPHER* cipher = kKeySize == 16 ? (kGcm ? EVP_aes_128_gcm() : EVP_aes_128_ctr())
                                              : (kGcm ? EVP_aes_256_gcm() : EVP_aes_256_ctr());
    return status(EVP_EncryptInit_ex(context_of(self), cipher, nullptr, key, nullptr) == 1);
  }

  static Status begin(void* self, std::uint8_t* vector, srtp_cipher_direction_t direction) {
    std::array<std::uint8_t, 16> start = of(self).salt;
    for (std::size_t i = 0; i < (kGcm ? kSaltSize : start.size()); ++i) start[i] ^= vector[i];
    const int encrypts = kGcm && direction == srtp_direction_decrypt ? 0 : 1;
    return status(EVP_CipherInit_ex(context_of(self), nullptr, nullptr, nullptr, start.data(), encrypts) ==
                  1);
  }

  /// Without `out`, the bytes are only authenticated.
  static Status feed(void* self, std::uint8_t* out, const std::uint8_t* in, unsigned size) {
    int written = 0;
    return status(size == 0 ||
                  EVP_CipherUpdate(context_of(self), out, &written, in, static_cast<int>(size)) == 1);
  }
  static Status authenticate(void* self, const std::uint8_t* bytes, std::uint32_t size) {
    return feed(self, nullptr, bytes, size);
  }
  static Status transform(void* self, std::uint8_t* bytes, unsigned* size) {
    return feed(self, bytes, bytes, *size);
  }

  static bool finish(void* self) {
    std::array<std::uint8_t, EVP_MAX_BLOCK_LENGTH> nothing;
    int written = 0;
    return EVP_CipherFinal_ex(context_of(self), nothing.data(), &written) == 1;
  }

  static Status write_tag(void* self, std::uint8_t* tag, std::uint32_t* size) {
    *size = static_cast<std::uint32_t>(of(self).tag_size);
    return status(finish(self) &&
                  EVP_CIPHER_CTX_ctrl(context_of(self), EVP_CTRL_AEAD_GET_TAG, of(self).tag_size, tag) == 1);
  }

  static Status open(void* self, std::uint8_t* bytes, unsigned* size) {
    const int tag_size = of(self).tag_size;
    if (*size < static_cast<unsigned>(tag_size)) return srtp_err_status_bad_param;
    *size -= static_cast<unsigned>(tag_size);
    const bool genuine =
        transform(self, bytes, size) == kOk &&
        EVP_CIPHER_CTX_ctrl(context_of(self), EVP_CTRL_AEAD_SET_TAG, tag_size, bytes + *size) == 1 &&
        finish(self);
    return genuine ? kOk : srtp_err_status_auth_fail;
  }

  static bool install() {
    const srtp_cipher_type_t* own = srtp_crypto_kernel_get_cipher_type(kId);
    if (own == nullptr) return false;
    kind = {create,
            destroy,
            set_key,
            kGcm ? authenticate : nullptr,
            transform,
            kGcm ? open : transform,
            begin,
            kGcm ? write_tag : nullptr,
            "AES from OpenSSL",
            own->test_data,
            kId};
    return srtp_replace_cipher_type(&kind, kId) == kOk;
  }

  static inline srtp_cipher_type_t kind{};

  int tag_size;
  std::array<std::uint8_t, 16> salt{};
  std::unique_ptr<EVP_CIPHER_CTX, void (*)(EVP_CIPHER_CTX*)> context{EVP_CIPHER_CTX_new(),
                                                                     EVP_CIPHER_CTX_free};
};

/// RFC 2104, with the two padded keys hashed once.
struct Hmac : srtp_auth_t {
  static Hmac& of(void* self) { return *static_cast<Hmac*>(self); }

  static Status create(srtp_auth_t** made, int key_size, int tag_size) {
    if (key_size > SHA_CBLOCK || tag_size > SHA_DIGEST_LENGTH) return srtp_err_status_bad_param;
    auto* hmac = new (std::nothrow) Hmac{{&kind, nullptr, tag_size, key_size, 0}};
    if (hmac == nullptr) return srtp_err_status_alloc_fail;
    hmac->state = hmac;
    *made = hmac;
    return kOk;
  }

  static Status destroy(srtp_auth_t* auth) {
    Hmac* hmac = &of(auth->state);
    for (SHA_CTX* hash : {&hmac->inner, &hmac->outer, &hmac->running}) OPENSSL_cleanse(hash, sizeof *hash);
    delete hmac;
    return kOk;
  }

  static Status set_key(void* self, const std::uint8_t* key, int size) {
    for (const auto& [hash, pad] : {std::pair(&of(self).inner, 0x36), {&of(self).outer, 0x5C}}) {
      std::array<std::uint8_t, SHA_CBLOCK> block{};
      std::copy_n(key, size, block.begin());
      for (std::uint8_t& byte : block) byte ^= pad;
      SHA1_Init(hash);
      SHA1_Update(hash, block.data(), block.size());
      OPENSSL_cleanse(block.data(), block.size());
    }
    return begin(self);
  }

  static Status begin(void* self) {
    of(self).running = of(self).inner;
    return kOk;
  }

  static Status feed(void* self, const std::uint8_t* bytes, int size) {
    return status(SHA1_Update(&of(self).running, bytes, static_cast<std::size_t>(size)) == 1);
  }

  static Status finish(void* self, const std::uint8_t* bytes, int size, int tag_size, std::uint8_t* tag) {
    std::array<std::uint8_t, SHA_DIGEST_LENGTH> digest{};
    SHA_CTX& running = of(self).running;
    feed(self, bytes, size);
    SHA1_Final(digest.data(), &running);
    running = of(self).outer;
    feed(self, digest.data(), SHA_DIGEST_LENGTH);
    SHA1_Final(digest.data(), &running);
    std::copy_n(digest.begin(), tag_size, tag);
    return kOk;
  }

  static bool install() {
    const srtp_auth_type_t* own = srtp_crypto_kernel_get_auth_type(SRTP_HMAC_SHA1);
    if (own == nullptr) return false;
    kind = {create,         destroy,       set_key, finish, feed, begin, "HMAC-SHA1 from OpenSSL",
            own->test_data, SRTP_HMAC_SHA1};
    return srtp_replace_auth_type(&kind, SRTP_HMAC_SHA1) == kOk;
  }

  static inline srtp_auth_type_t kind{};

  SHA_CTX inner{};
  SHA_CTX outer{};
  SHA_CTX running{};
};

bool install_all() {
  if (&srtp_crypto_kernel_get_cipher_type == nullptr || &srtp_crypto_kernel_get_auth_type == nullptr)
    return false;
  return Aes<SRTP_AES_ICM_128>::install() && Aes<SRTP_AES_ICM_256>::install() &&
         Aes<SRTP_AES_GCM_128>::install() && Aes<SRTP_AES_GCM_256>::install() && Hmac::install();
}

}  // namespace

SrtpCiphers start_srtp() {
  static const SrtpCiphers ciphers = srtp_init() != kOk ? SrtpCiphers::none
                                     : install_all()    ? SrtpCiphers::openssl
                                                        : SrtpCiphers::built_in;
  return ciphers;
}

}  // namespace tercet::rtp
