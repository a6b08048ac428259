// Encodes a stripe, repairs a shard from a quarter of each helper, and decodes four lost shards.
//
//     cc repair.c $(pkg-config --cflags --libs smalld)

#include <smalld.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DATA = 10, PARITY = 4, TOTAL = DATA + PARITY };

static void require(int condition, const char *message) {
    if (!condition) {
        fprintf(stderr, "%s\n", message);
        exit(1);
    }
}

static void check(smalld_status status) {
    require(status == SMALLD_OK, smalld_last_error());
}

static void *allocate(size_t bytes) {
    void *memory = malloc(bytes);
    require(memory != NULL, "out of memory");
    return memory;
}

// Rebuilds shards 0 to lost - 1 from the others, and compares them with the originals.
static void recover(const smalld_code *code, uint8_t *const *shards, size_t shard_len, size_t lost) {
    size_t indices[TOTAL];
    for (size_t i = 0; i < TOTAL; i++) indices[i] = i;
    smalld_plan *plan;
    check(smalld_plan_new(code, indices, lost, indices + lost, TOTAL - lost, NULL, &plan));

    smalld_cost cost;
    check(smalld_plan_cost(plan, shard_len, &cost));
    smalld_extent *extents = allocate(cost.extents * sizeof *extents);
    check(smalld_plan_reads(plan, shard_len, extents, cost.extents));

    // The buffers lie one after the other here. A backend would issue one read per extent.
    uint8_t *fetched = allocate(cost.bytes), *next = fetched;
    smalld_input inputs[TOTAL];
    for (const smalld_extent *extent = extents; extent < extents + cost.extents; extent++) {
        memcpy(next, shards[extent->shard] + extent->offset, extent->len);
        inputs[extent->buffer].data = next - extent->buffer_offset;
        inputs[extent->buffer].len = extent->buffer_offset + extent->len;
        next += extent->len;
    }

    smalld_output outputs[PARITY];
    for (size_t i = 0; i < lost; i++) outputs[i] = (smalld_output){allocate(shard_len), shard_len};
    check(smalld_plan_run(plan, inputs, cost.buffers, outputs, lost));
    for (size_t i = 0; i < lost; i++) {
        require(memcmp(outputs[i].data, shards[i], shard_len) == 0, "wrong bytes");
        free(outputs[i].data);
    }
    printf("rebuilt %zu from %.2f shards' worth\n", lost, (double)cost.bytes / (double)shard_len);

    free(fetched);
    free(extents);
    smalld_plan_free(plan);
}

int main(void) {
    smalld_code *code;
    size_t shard_len;
    check(smalld_code_new(SMALLD_FAMILY_SMALL_D, DATA, PARITY, 13, &code));
    check(smalld_code_shard_len(code, 1000000, &shard_len));

    uint8_t *shards[TOTAL];
    smalld_input data[DATA];
    smalld_output parity[PARITY];
    for (size_t i = 0; i < TOTAL; i++) shards[i] = allocate(shard_len);
    for (size_t i = 0; i < DATA; i++) {
        for (size_t at = 0; at < shard_len; at++) shards[i][at] = (uint8_t)rand();
        data[i] = (smalld_input){shards[i], shard_len};
    }
    for (size_t i = 0; i < PARITY; i++) parity[i] = (smalld_output){shards[DATA + i], shard_len};
    check(smalld_encode(code, data, DATA, parity, PARITY));

    recover(code, shards, shard_len, 1);
    recover(code, shards, shard_len, PARITY);

    smalld_status status = smalld_encode(code, data, DATA - 1, parity, PARITY);
    require(status == SMALLD_ERROR_LENGTH, "a missing shard went unnoticed");
    printf("a mistake gives \"%s\": %s\n", smalld_status_message(status), smalld_last_error());

    for (size_t i = 0; i < TOTAL; i++) free(shards[i]);
    smalld_code_free(code);
    return 0;
}
