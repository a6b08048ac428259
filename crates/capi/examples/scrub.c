// Stores a payload, finds a corrupt shard from fingerprints alone, and decodes around it.
//
//     cc scrub.c $(pkg-config --cflags --libs smalld)

#include <smalld.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if SMALLD_VERSION_MAJOR == 0 && SMALLD_VERSION_MINOR < 1
#error "this needs smalld 0.1 or later"
#endif

enum { DATA = 10, PARITY = 4, TOTAL = DATA + PARITY, PAYLOAD_LEN = 200000, CORRUPT = 6 };

#define REQUIRE(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "%s: %s\n", #condition, smalld_last_error()), exit(1)))
#define CHECK(call) REQUIRE((call) == SMALLD_OK)

static smalld_output allocate(size_t len) {
    smalld_output buffer = {malloc(len), len};
    REQUIRE(buffer.data != NULL);
    return buffer;
}

static smalld_input as_input(smalld_output buffer) {
    return (smalld_input){buffer.data, buffer.len};
}

int main(void) {
    REQUIRE(strcmp(smalld_version(), SMALLD_VERSION) == 0);

    // Store params.text and the payload's length with the shards.
    smalld_params params;
    smalld_code *code;
    size_t shard_len;
    CHECK(smalld_params_recommended(DATA, PARITY, PAYLOAD_LEN / DATA, SMALLD_MEDIUM_SSD, &params));
    CHECK(smalld_code_parse(params.text, &code));
    CHECK(smalld_code_shard_len(code, PAYLOAD_LEN, &shard_len));

    smalld_output payload = allocate(PAYLOAD_LEN);
    for (size_t at = 0; at < PAYLOAD_LEN; at++) payload.data[at] = (uint8_t)rand();
    smalld_output shards[TOTAL];
    for (size_t i = 0; i < TOTAL; i++) shards[i] = allocate(shard_len);
    CHECK(smalld_encode_payload(code, as_input(payload), shards, TOTAL));

    shards[CORRUPT].data[1234] ^= 1;

    // Each node sends only its fingerprint, and those are checked as if they were the shards.
    size_t indices[TOTAL];
    smalld_output fingerprints[TOTAL];
    smalld_input inputs[TOTAL];
    for (size_t i = 0; i < TOTAL; i++) {
        fingerprints[i] = allocate(SMALLD_FINGERPRINT_LEN * params.sub_chunks);
        CHECK(smalld_fingerprint(code, as_input(shards[i]), fingerprints[i]));
        indices[i] = i;
        inputs[i] = as_input(fingerprints[i]);
    }
    smalld_finding finding;
    CHECK(smalld_check(code, indices, inputs, TOTAL, &finding));
    REQUIRE(finding.kind == SMALLD_WRONG && finding.wrong_count == 1);
    REQUIRE(finding.wrong_shards[0] == CORRUPT);
    printf("%s: %zu bytes from each node show that shard %zu is corrupt\n", smalld_code_text(code),
           fingerprints[0].len, finding.wrong_shards[0]);

    // A checked decode finds it too, and leaves it out, even with shard 0 lost.
    for (size_t i = 0; i < TOTAL; i++) inputs[i] = as_input(shards[i]);
    smalld_output decoded = allocate(PAYLOAD_LEN);
    CHECK(smalld_decode_payload_checked(code, indices + 1, inputs + 1, TOTAL - 1, decoded, &finding));
    REQUIRE(finding.wrong_shards[0] == CORRUPT);
    REQUIRE(memcmp(decoded.data, payload.data, PAYLOAD_LEN) == 0);

    for (size_t i = 0; i < TOTAL; i++) {
        free(fingerprints[i].data);
        free(shards[i].data);
    }
    free(decoded.data);
    free(payload.data);
    smalld_code_free(code);
    return 0;
}
