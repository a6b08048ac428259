// smalld: erasure codes that repair a shard from a fraction of each helper.
// Generated from the Rust source by `cargo xtask capi --update-header`.
//
// Rules for every function:
// - A pointer is null or valid for what its type and count say. Null is an error, unless its count
//   is 0 or the function says otherwise.
// - Buffers stay the caller's, may have any alignment, and must not be changed by another thread
//   during the call. An output that overlaps another buffer is an error, and it must not overlap
//   any other argument. Inputs must be initialised, and outputs need not be.
// - Where threads cannot be started, and in a forked child, work stays on the calling thread. A
//   child may use the handles that no other thread was using at the fork.
// - A handle that is passed as `const` may be used from many threads at once.
// - A constructor that fails sets its handle to null. Freeing null does nothing.

#ifndef SMALLD_H
#define SMALLD_H

#include <stddef.h>
#include <stdint.h>

// Repairs from any `helpers` shards.
#define SMALLD_FAMILY_SMALL_D 1

// Encodes with less work, but needs the lost shard's column among the helpers.
#define SMALLD_FAMILY_CLAY 2

// Has as few sub-chunks as you choose. Only `smalld_code_new_folded` makes one.
#define SMALLD_FAMILY_FOLDED 3

// From `smalld_verify`: the parity matches the data.
#define SMALLD_CONSISTENT -1

// From `smalld_verify`: the stripe is wrong, and no single shard explains it.
#define SMALLD_INCONSISTENT -2

// An erasure code with its cache of plans.
typedef struct smalld_code smalld_code;

// Builds parity from data shards that arrive one by one, in any order.
typedef struct smalld_encoder smalld_encoder;

// Costs for the planner, which minimises the sum over all shards of
// `weight * (bytes + ranges * range_cost)`.
typedef struct smalld_options smalld_options;

// How to get some shards from others. It is valid for every shard length.
typedef struct smalld_plan smalld_plan;

// How to get one byte range of a shard from parts of others.
typedef struct smalld_range_plan smalld_range_plan;

// Which parity bytes a change of data affects, and by how much.
typedef struct smalld_update_plan smalld_update_plan;

// `SMALLD_OK`, or one of the errors. Later versions may add errors.
typedef int32_t smalld_status;

// Bytes to write.
typedef struct {
  // The first byte.
  uint8_t *data;
  // The number of bytes.
  size_t len;
} smalld_output;

// Bytes to read.
typedef struct {
  // The first byte.
  const uint8_t *data;
  // The number of bytes.
  size_t len;
} smalld_input;

// What running a plan takes.
typedef struct {
  // The buffers that the extents fill.
  size_t buffers;
  // The extents.
  size_t extents;
  // The bytes in them.
  size_t bytes;
  // The multiplications of one byte.
  uint64_t multiplications;
} smalld_cost;

// Bytes of a shard, and where they belong in a buffer. Lists of extents ascend by buffer and
// offset, and fill each buffer exactly.
typedef struct {
  // The shard's index.
  size_t shard;
  // The first byte, within the shard.
  size_t offset;
  // The number of bytes.
  size_t len;
  // The buffer's index.
  size_t buffer;
  // The first byte, within the buffer.
  size_t buffer_offset;
} smalld_extent;

// Success.
#define SMALLD_OK 0

// A pointer is null or misaligned, or buffers overlap.
#define SMALLD_ERROR_POINTER 1

// No such code is supported.
#define SMALLD_ERROR_PARAMETERS 2

// `SMALLD_KERNEL` names a kernel that cannot be used.
#define SMALLD_ERROR_KERNEL 3

// A shard index is out of range, given twice, or lacking.
#define SMALLD_ERROR_INDEX 4

// Too many shards are lost.
#define SMALLD_ERROR_TOO_FEW_SHARDS 5

// A count, a length or a range is wrong.
#define SMALLD_ERROR_LENGTH 6

// The threads have already started, or cannot be started.
#define SMALLD_ERROR_THREADS 7

// A fault in the library. The outputs are undefined.
#define SMALLD_ERROR_INTERNAL 8

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Makes a Small-d or Clay code. With `helpers` 0, it has as many as the family allows.
smalld_status smalld_code_new(uint32_t family,
                              size_t data,
                              size_t parity,
                              size_t helpers,
                              smalld_code **code);

// Makes the folded code with exactly `sub_chunks` sub-chunks, a power of `helpers - data + 1`.
//
// With `helpers` 0, it makes the one with the least repair traffic among those with at most
// `sub_chunks`. Store `smalld_code_helpers` and `smalld_code_sub_chunks` with the shards.
smalld_status smalld_code_new_folded(size_t data,
                                     size_t parity,
                                     size_t helpers,
                                     size_t sub_chunks,
                                     smalld_code **code);

// Frees a code. Its plans and encoders stay usable.
void smalld_code_free(smalld_code *code);

// One of the `SMALLD_FAMILY_` numbers, or 0 if `code` is null.
uint32_t smalld_code_family(const smalld_code *code);

// The data shards, or 0 if `code` is null.
size_t smalld_code_data_shards(const smalld_code *code);

// The parity shards, or 0 if `code` is null.
size_t smalld_code_parity_shards(const smalld_code *code);

// The name of the kernel that does the arithmetic, such as "avx2", or "" if `code` is null. The text
// is valid until the code is freed.
const char *smalld_code_kernel(const smalld_code *code);

// The shards that take part in a repair, or 0 if `code` is null.
size_t smalld_code_helpers(const smalld_code *code);

// What shard lengths must be a multiple of, or 0 if `code` is null.
size_t smalld_code_sub_chunks(const smalld_code *code);

// Gives the shortest shard length at which the data shards hold `payload` bytes.
smalld_status smalld_code_shard_len(const smalld_code *code, size_t payload, size_t *shard_len);

// Starts to encode into `parity`. Those buffers are cleared, and must be left alone until
// `smalld_encoder_finish`.
smalld_status smalld_encoder_new(const smalld_code *code,
                                 const smalld_output *parity,
                                 size_t parity_count,
                                 smalld_encoder **encoder);

// Adds data shard number `shard`.
smalld_status smalld_encoder_add(smalld_encoder *encoder, size_t shard, smalld_input data);

// Frees the encoder, whatever the result. It is an error if a data shard was not added.
smalld_status smalld_encoder_finish(smalld_encoder *encoder);

// The library's version, such as "1.2.3". The text is static.
const char *smalld_version(void);

// Sets the number of threads that large operations share; 0 means one per core, the default.
// Call it once, before any coding. With 1, no thread is started. Coding works even if this fails.
smalld_status smalld_set_threads(size_t threads);

// Makes the default options: every byte costs the same, and seeks are free.
smalld_status smalld_options_new(smalld_options **options);

// Frees options. Plans that were made with them stay usable.
void smalld_options_free(smalld_options *options);

// Sets the relative cost of reading from each shard of the stripe.
smalld_status smalld_options_weights(smalld_options *options,
                                     const uint32_t *weights,
                                     size_t count);

// Ranks shards of equal weight, best first.
smalld_status smalld_options_prefer(smalld_options *options, const size_t *shards, size_t count);

// Makes each range cost as much as reading `bytes`, for shards of about `shard_len` bytes.
smalld_status smalld_options_range_cost(smalld_options *options, size_t bytes, size_t shard_len);

// Says that all available shards are in memory, so that only arithmetic counts.
smalld_status smalld_options_in_memory(smalld_options *options);

// Makes the plan for `len` bytes at `offset` of `shard`. `options` may be null.
smalld_status smalld_range_plan_new(const smalld_code *code,
                                    size_t shard,
                                    size_t offset,
                                    size_t len,
                                    size_t shard_len,
                                    const size_t *available,
                                    size_t available_count,
                                    const smalld_options *options,
                                    smalld_range_plan **plan);

// Frees a range plan.
void smalld_range_plan_free(smalld_range_plan *plan);

// Counts the plan's reads and arithmetic.
smalld_status smalld_range_plan_cost(const smalld_range_plan *plan, smalld_cost *cost);

// Lists what to fetch. `smalld_range_plan_cost` gives the number of extents.
smalld_status smalld_range_plan_reads(const smalld_range_plan *plan,
                                      smalld_extent *extents,
                                      size_t capacity);

// From the buffers that the plan's extents fill, writes the wanted range.
smalld_status smalld_range_plan_run(const smalld_range_plan *plan,
                                    const smalld_input *inputs,
                                    size_t input_count,
                                    smalld_output output);

// Makes the plan that follows a change to `len` bytes at `offset` of data shard `shard`.
smalld_status smalld_update_plan_new(const smalld_code *code,
                                     size_t shard,
                                     size_t offset,
                                     size_t len,
                                     size_t shard_len,
                                     smalld_update_plan **plan);

// Frees an update plan.
void smalld_update_plan_free(smalld_update_plan *plan);

// Counts the plan's writes and arithmetic.
smalld_status smalld_update_plan_cost(const smalld_update_plan *plan, smalld_cost *cost);

// Lists the parity bytes that change. `smalld_update_plan_cost` gives the number of extents.
smalld_status smalld_update_plan_writes(const smalld_update_plan *plan,
                                        smalld_extent *extents,
                                        size_t capacity);

// From the range's old and new bytes, writes the deltas to XOR into the plan's extents.
smalld_status smalld_update_plan_run(const smalld_update_plan *plan,
                                     smalld_input old_bytes,
                                     smalld_input new_bytes,
                                     const smalld_output *deltas,
                                     size_t delta_count);

// Makes the cheapest plan for the `wanted` shards: a repair if it can, or else a decode.
// `options` may be null.
smalld_status smalld_plan_new(const smalld_code *code,
                              const size_t *wanted,
                              size_t wanted_count,
                              const size_t *available,
                              size_t available_count,
                              const smalld_options *options,
                              smalld_plan **plan);

// Frees a plan.
void smalld_plan_free(smalld_plan *plan);

// Counts the plan's reads and arithmetic, for shards of `shard_len` bytes.
smalld_status smalld_plan_cost(const smalld_plan *plan, size_t shard_len, smalld_cost *cost);

// Lists what to fetch. `smalld_plan_cost` gives the number of extents.
smalld_status smalld_plan_reads(const smalld_plan *plan,
                                size_t shard_len,
                                smalld_extent *extents,
                                size_t capacity);

// From the buffers that the plan's extents fill, writes the wanted shards in the order given.
smalld_status smalld_plan_run(const smalld_plan *plan,
                              const smalld_input *inputs,
                              size_t input_count,
                              const smalld_output *outputs,
                              size_t output_count);

// As `smalld_plan_run`, but each input is its whole shard.
smalld_status smalld_plan_run_on_shards(const smalld_plan *plan,
                                        const smalld_input *shards,
                                        size_t shard_count,
                                        const smalld_output *outputs,
                                        size_t output_count);

// A short description of `status`. The text is static.
const char *smalld_status_message(smalld_status status);

// This thread's last error in full, with its numbers. The text is valid until the thread's next
// error or its end, and is never null.
const char *smalld_last_error(void);

// Overwrites the parity shards with those of the data shards.
smalld_status smalld_encode(const smalld_code *code,
                            const smalld_input *data,
                            size_t data_count,
                            const smalld_output *parity,
                            size_t parity_count);

// Overwrites the `missing` shards of a whole stripe, using all the others, which are inputs.
smalld_status smalld_reconstruct(const smalld_code *code,
                                 const smalld_output *shards,
                                 size_t shard_count,
                                 const size_t *missing,
                                 size_t missing_count);

// Checks a whole stripe. `verdict` becomes `SMALLD_CONSISTENT`, the index of the one wrong
// shard, or `SMALLD_INCONSISTENT`.
smalld_status smalld_verify(const smalld_code *code,
                            const smalld_input *shards,
                            size_t shard_count,
                            int32_t *verdict);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SMALLD_H */
