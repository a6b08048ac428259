// Streams an object into 12+4 shard files that have a checksum before each block. Then heals a lost
// file, first with all helpers well, and then with one that is down and one that has a bad block.
//
//     cc heal.c $(pkg-config --cflags --libs smalld)

#include <smalld.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DATA = 12, PARITY = 4, TOTAL = DATA + PARITY, NONE = TOTAL };
enum { BLOCK = 4096, CHECKSUM = sizeof(uint32_t), SHARD = 32 * BLOCK + 1001 };

// These stand for the backend's disks.
static uint8_t shards[TOTAL][SHARD];
static uint8_t files[TOTAL][SHARD + (SHARD / BLOCK + 1) * CHECKSUM];

static void require(int condition, const char *message) {
    if (!condition) {
        fprintf(stderr, "%s\n", message);
        exit(1);
    }
}

static void check(smalld_status status) {
    require(status == SMALLD_OK, smalld_last_error());
}

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

// FNV-1a, in place of the backend's own.
static uint32_t checksum(const uint8_t *block, size_t len) {
    uint32_t hash = 2166136261u;
    for (size_t at = 0; at < len; at++) hash = (hash ^ block[at]) * 16777619u;
    return hash;
}

static void write_file(size_t shard) {
    uint8_t *next = files[shard];
    for (size_t at = 0; at < SHARD; at += BLOCK) {
        size_t len = least(BLOCK, SHARD - at);
        uint32_t sum = checksum(shards[shard] + at, len);
        memcpy(next, &sum, CHECKSUM);
        memcpy(next + CHECKSUM, shards[shard] + at, len);
        next += CHECKSUM + len;
    }
}

// Appends to the parity shards, which have `len` bytes so far. Returns their new length.
static size_t append_parity(const smalld_input *parity, size_t len) {
    for (size_t i = 0; i < PARITY; i++) memcpy(shards[DATA + i] + len, parity[i].data, parity[i].len);
    return len + parity[0].len;
}

// Encodes one block of each data shard at a time, without knowing how many will come.
static smalld_layout *put(const smalld_code *code) {
    smalld_stream_encoder *encoder;
    check(smalld_stream_encoder_new(code, BLOCK, &encoder));
    smalld_input data[DATA], parity[PARITY];
    size_t parity_len = 0;
    for (size_t at = 0; at < SHARD; at += BLOCK) {
        size_t len = least(BLOCK, SHARD - at);
        for (size_t i = 0; i < DATA; i++) data[i] = (smalld_input){shards[i] + at, len};
        check(smalld_stream_encoder_push(encoder, data, DATA, parity, PARITY));
        parity_len = append_parity(parity, parity_len);
    }
    smalld_layout *layout;
    check(smalld_stream_encoder_finish(encoder, parity, PARITY, &layout));
    append_parity(parity, parity_len);
    smalld_stream_encoder_free(encoder);

    for (size_t i = 0; i < TOTAL; i++) write_file(i);
    check(smalld_layout_set_blocks(layout, BLOCK, CHECKSUM, 0));
    return layout;
}

// Reads the ranges of a request, verifies each block, and gives the recovery the reply.
static void answer(smalld_recovery *recovery, const smalld_request *request) {
    static uint8_t reply[sizeof files[0]];
    static smalld_range bad[SHARD / BLOCK + 1];
    size_t reply_len = 0, bad_count = 0;
    for (size_t i = 0; i < request->range_count; i++) {
        size_t end = request->ranges[i].offset + request->ranges[i].len;
        for (size_t at = request->ranges[i].offset; at < end; at += CHECKSUM + BLOCK) {
            size_t len = least(CHECKSUM + BLOCK, end - at);
            uint8_t *block = memcpy(reply + reply_len, files[request->shard] + at, len);
            uint32_t sum = checksum(block + CHECKSUM, len - CHECKSUM);
            if (memcmp(block, &sum, CHECKSUM) != 0) bad[bad_count++] = (smalld_range){at, len};
            reply_len += len;
        }
    }
    smalld_input joined = {reply, reply_len};
    check(smalld_recovery_supply(recovery, request->shard, joined, bad, bad_count));
}

// Rebuilds shard 0 while the helper `down` does not answer. Returns the shards' worth that it read.
static double heal(const smalld_layout *layout, size_t down) {
    size_t available[TOTAL - 1];
    for (size_t i = 1; i < TOTAL; i++) available[i - 1] = i;
    smalld_shard_range wanted = {0, {0, SHARD}};
    smalld_recovery *recovery;
    check(smalld_layout_recover(layout, &wanted, 1, available, TOTAL - 1, 0, NULL, &recovery));

    uint8_t *healed = calloc(SHARD, 1);
    require(healed != NULL, "out of memory");
    uint64_t fetched = 0;
    while (!smalld_recovery_is_done(recovery)) {
        const smalld_request *requests;
        size_t count;
        check(smalld_recovery_requests(recovery, &requests, &count));
        for (size_t i = 0; i < count; i++) {
            if (requests[i].shard == down) {
                check(smalld_recovery_fail(recovery, down));
            } else {
                answer(recovery, &requests[i]);
                fetched += requests[i].reply_len;
            }
        }
        const smalld_piece *pieces;
        check(smalld_recovery_take(recovery, &pieces, &count));
        for (size_t i = 0; i < count; i++) memcpy(healed + pieces[i].offset, pieces[i].data, pieces[i].len);
    }
    require(memcmp(healed, shards[0], SHARD) == 0, "wrong bytes");
    free(healed);
    smalld_recovery_free(recovery);
    return (double)fetched / (double)sizeof files[0];
}

int main(void) {
    for (size_t i = 0; i < DATA; i++) {
        for (size_t at = 0; at < SHARD; at++) shards[i][at] = (uint8_t)rand();
    }
    smalld_code *code;
    check(smalld_code_parse("folded 12+4 d=15 alpha=4", &code));
    smalld_layout *written = put(code);
    printf("store this with the object: %s\n", smalld_layout_text(written));

    smalld_layout *layout;
    check(smalld_layout_parse(smalld_layout_text(written), code, &layout));
    double traffic = heal(layout, NONE);
    // Shard 0 costs 6 on full stripes, the most of any. The short last block is decoded from 12.
    require(traffic < 6.05, "the heal read too much");
    printf("a heal read %.2f shards' worth, where Reed-Solomon reads %d\n", traffic, DATA);

    files[5][100] ^= 1;
    printf("with a helper down and a bad block, it read %.2f\n", heal(layout, 9));

    smalld_layout_free(layout);
    smalld_layout_free(written);
    smalld_code_free(code);
    return 0;
}
