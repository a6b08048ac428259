// smalld: erasure codes that repair a shard from a fraction of each helper.
// Generated from the Rust source by `cargo xtask capi --update-header`.
//
// Rules for every function:
// - A pointer is null or valid for what its type and count say. Null is an error, unless its count
//   is 0 or the function says otherwise.
// - Buffers that are passed in stay the caller's, may have any alignment, and must not be changed by
//   another thread during the call. An output that overlaps another buffer is an error, and it must
//   not overlap any other argument. Inputs must be initialised, and outputs need not be.
// - Where threads cannot be started, and in a forked child, work stays on the calling thread. A
//   child may use every handle, unless another thread had passed it without `const` at the fork.
// - A handle that is passed as `const` may be used from many threads at once.
// - Text is UTF-8, and ends with a zero.
// - A constructor that fails sets its handle to null. Freeing null does nothing.

#ifndef SMALLD_H
#define SMALLD_H

#include <stddef.h>
#include <stdint.h>

// The version of this header. `smalld_version` gives that of the library which is loaded.
#define SMALLD_VERSION "0.1.0"
#define SMALLD_VERSION_MAJOR 0
#define SMALLD_VERSION_MINOR 1
#define SMALLD_VERSION_PATCH 0

// No code has more shards.
#define SMALLD_MAX_SHARDS 256

// The shards agree.
#define SMALLD_CONSISTENT -1

// The shards disagree, and too many are corrupt to identify.
#define SMALLD_INCONSISTENT -2

// No shard is spare, so nothing was checked. That is not the same as consistent.
#define SMALLD_CANNOT_TELL -3

// The shards in `wrong_shards` are corrupt, and all others agree.
#define SMALLD_WRONG -4

// The library guesses whether buffers are in the CPU's cache. This is the default.
#define SMALLD_WARMTH_UNKNOWN 0

// The inputs have just been written, and the outputs will be read at once.
#define SMALLD_WARMTH_WARM 1

// The buffers are not in the CPU's cache: prefetch the inputs, and use non-temporal stores.
#define SMALLD_WARMTH_COLD 2

// Repairs from any `helpers` shards.
#define SMALLD_FAMILY_SMALL_D 1

// Encodes with less work, but needs the lost shard's column among the helpers.
#define SMALLD_FAMILY_CLAY 2

// Has as few sub-chunks as you choose. `smalld_code_new_folded` makes one.
#define SMALLD_FAMILY_FOLDED 3

// The code of reed-solomon-erasure, and the default of Backblaze's and klauspost's libraries.
#define SMALLD_FAMILY_BACKBLAZE 4

// The code of ISA-L's `gf_gen_cauchy1_matrix`, of klauspost's `WithCauchyMatrix`, and of Hadoop's
// `rs` codec. Hadoop's `xor` and `rs-legacy` codecs are other codes.
#define SMALLD_FAMILY_CAUCHY 5

// The code of zfec.
#define SMALLD_FAMILY_ZFEC 6

// The code of the clay-codes crate.
#define SMALLD_FAMILY_CLAY_CODES 7

// Has the caller's own matrix. `smalld_builder_with_matrix` makes one.
#define SMALLD_FAMILY_CUSTOM 8

// Solid-state drives.
#define SMALLD_MEDIUM_SSD 1

// Servers such as S3, where each range is a request.
#define SMALLD_MEDIUM_OBJECT_STORE 2

// Spinning disks.
#define SMALLD_MEDIUM_DISK 3

// A shard's fingerprint has this many bytes for each sub-chunk.
#define SMALLD_FINGERPRINT_LEN 8

// Collects the settings for a code.
typedef struct smalld_builder smalld_builder;

// An erasure code with its cache of plans.
typedef struct smalld_code smalld_code;

// Builds parity from data shards that arrive one by one, in any order.
typedef struct smalld_encoder smalld_encoder;

// Takes a shard in pieces of any length, in order.
typedef struct smalld_fingerprinter smalld_fingerprinter;

// The shard files of one object: their code, their length, their stripes and their blocks.
//
// Offsets count a shard's own bytes, unless they are said to be in the file.
typedef struct smalld_layout smalld_layout;

// Costs for the planner, which minimises the sum over all shards of
// `weight * (bytes + ranges * range_cost)`.
typedef struct smalld_options smalld_options;

// How to get parts of a stripe around its gaps.
typedef struct smalld_patch_plan smalld_patch_plan;

// How to get some shards from others. It is valid for every shard length.
typedef struct smalld_plan smalld_plan;

// How to get one byte range of a shard from parts of others.
typedef struct smalld_range_plan smalld_range_plan;

// A heal, a degraded or ranged read, or an encode, as requests and replies. It does no I/O.
//
// Until it is done: fetch its requests, supply each reply or fail its shard, and take the pieces.
//
// The call that makes a loss certain gives `SMALLD_ERROR_TOO_FEW_SHARDS`, and `smalld_last_lost`
// names the bytes. Those bytes are no longer wanted, and the recovery goes on with the others. If
// the call was a reply or a failure, it has taken effect. Any other call can be repeated.
typedef struct smalld_recovery smalld_recovery;

// Computes the parity of a layout from data that comes a piece at a time. It holds less than one
// stripe of the data shards between calls.
typedef struct smalld_stream_encoder smalld_stream_encoder;

// Which parity bytes a change of data affects, and by how much.
typedef struct smalld_update_plan smalld_update_plan;

// `SMALLD_OK`, or one of the errors. Later versions may add errors.
typedef int32_t smalld_status;

// Bytes to read.
typedef struct {
  // The first byte.
  const uint8_t *data;
  // The number of bytes.
  size_t len;
} smalld_input;

// The numbers that define a code.
typedef struct {
  // One of the `SMALLD_FAMILY_` numbers.
  uint32_t family;
  // Any this many shards hold the whole stripe.
  size_t data_shards;
  // A stripe survives this many losses.
  size_t parity_shards;
  // The shards that take part in a repair.
  size_t helpers;
  // Shard lengths are multiples of this.
  size_t sub_chunks;
  // What the repair of one shard reads on average, in shards' worth.
  double repair_traffic;
  // All of it as a string for `smalld_code_parse`. Store this with the shards.
  char text[64];
} smalld_params;

// The code and the sub-chunk length that suit a backend, and what they cost it.
typedef struct {
  // The code. Give its `text` to `smalld_code_parse`.
  smalld_params params;
  // The sub-chunk length, which is a whole number of blocks.
  size_t sub_chunk_len;
  // How many bytes of an object one stripe holds. A PUT buffers that much before it has parity.
  uint64_t buffering;
  // An estimate of the shards' worth that a heal of the typical object reads.
  double heal_traffic;
  // The blocks that a read of one lost data block fetches on average.
  double degraded_read_blocks;
} smalld_advice;

// Bytes to write.
typedef struct {
  // The first byte.
  uint8_t *data;
  // The number of bytes.
  size_t len;
} smalld_output;

// Bytes of a shard or of its file.
typedef struct {
  // The first byte.
  uint64_t offset;
  // The number of bytes.
  uint64_t len;
} smalld_range;

// What a check found.
typedef struct {
  // `SMALLD_CONSISTENT`, `SMALLD_CANNOT_TELL`, `SMALLD_WRONG` or `SMALLD_INCONSISTENT`.
  int32_t kind;
  // The entries in `wrong_shards`.
  size_t wrong_count;
  // Ascending.
  size_t wrong_shards[SMALLD_MAX_SHARDS];
} smalld_finding;

// The lengths that define a layout, in bytes.
typedef struct {
  // Of every shard but a short data shard.
  uint64_t shard_len;
  // Of a sub-chunk in a full stripe.
  size_t sub_chunk_len;
  // Of a block, without its prefix and suffix. It is 1 in files without blocks.
  size_t block_len;
  // Before each block.
  size_t block_prefix;
  // After each block.
  size_t block_suffix;
  // Before the first block of a file.
  uint64_t header_len;
} smalld_lengths;

// Bytes of one shard.
typedef struct {
  // The shard's index.
  size_t shard;
  // Within the shard, so without its file's header, prefixes and suffixes.
  smalld_range range;
} smalld_shard_range;

// What to fetch from one shard's file.
typedef struct {
  // The shard's index.
  size_t shard;
  // Ranges of the file, in order. Each is whole blocks with their prefixes and suffixes.
  const smalld_range *ranges;
  // The entries in `ranges`.
  size_t range_count;
  // The length of the ranges together.
  uint64_t reply_len;
} smalld_request;

// Wanted bytes of one shard, without the file's header, prefixes and suffixes.
typedef struct {
  // The shard's index.
  size_t shard;
  // Where the bytes start in the shard.
  uint64_t offset;
  // The first byte.
  const uint8_t *data;
  // The number of bytes.
  size_t len;
} smalld_piece;

// Bytes of a shard that cannot be read: a bad sector, a failed checksum, or all of it.
typedef struct {
  // The shard's index.
  size_t shard;
  // The first byte.
  size_t offset;
  // The number of bytes.
  size_t len;
} smalld_gap;

// Bytes of a shard, and where they belong in a buffer. Lists of extents ascend by buffer and
// offset. Except for a patch plan's, they fill each buffer exactly.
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

// Success.
#define SMALLD_OK 0

// A pointer is null or misaligned, or buffers overlap.
#define SMALLD_ERROR_POINTER 1

// No such code is supported.
#define SMALLD_ERROR_PARAMETERS 2

// `SMALLD_KERNEL` or `smalld_builder_kernel` names a kernel that cannot be used.
#define SMALLD_ERROR_KERNEL 3

// A shard index is out of range, given twice, or lacking.
#define SMALLD_ERROR_INDEX 4

// Too many shards are lost.
#define SMALLD_ERROR_TOO_FEW_SHARDS 5

// A count, a length or a range is invalid, such as one that is outside a shard or cuts a stripe.
#define SMALLD_ERROR_LENGTH 6

// The threads have already started, or cannot be started.
#define SMALLD_ERROR_THREADS 7

// A fault in the library. The outputs are undefined.
#define SMALLD_ERROR_INTERNAL 8

// The shards disagree, and too few are spare to tell which are corrupt.
#define SMALLD_ERROR_INCONSISTENT 9

// What some helpers sent does not match their fingerprints.
#define SMALLD_ERROR_WRONG_HELPERS 10

// A rebuilt shard does not match its fingerprint, although its helpers do. The outputs are zeroed.
#define SMALLD_ERROR_WRONG_RESULT 11

// Planning around this damage would take too much time or memory. Nothing is known to be lost: ask
// for fewer bytes at a time.
#define SMALLD_ERROR_TOO_FRAGMENTED 12

// Lengths or a text make no layout, or a stream encoder got data after the end of a shard.
#define SMALLD_ERROR_LAYOUT 13

// A recovery was told of a reply or a bad range that it had not asked for.
#define SMALLD_ERROR_NOT_REQUESTED 14

// There is no memory for a result or a copy that the library would own.
#define SMALLD_ERROR_MEMORY 15

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// A short description of `status`. The text is static.
const char *smalld_status_message(smalld_status status);

// This thread's last error in full, with its numbers. The text is valid until the thread's next
// error or its end, and is never null.
const char *smalld_last_error(void);

// Starts the code that `text` names, as for `smalld_code_parse`.
smalld_status smalld_builder_parse(const char *text, smalld_builder **builder);

// Starts the code with your own matrix: a row for each parity shard, with a byte for each data shard.
smalld_status smalld_builder_with_matrix(const smalld_input *rows,
                                         size_t row_count,
                                         smalld_builder **builder);

// Frees a builder. The codes that it has built stay usable.
void smalld_builder_free(smalld_builder *builder);

// Limits the threads that share one call. With 1, work stays on the calling thread. 0 is no limit,
// and the default.
smalld_status smalld_builder_threads(smalld_builder *builder, size_t threads);

// Sets the hint for prefetching and non-temporal stores, as one of the `SMALLD_WARMTH_` numbers.
smalld_status smalld_builder_warmth(smalld_builder *builder, uint32_t warmth);

// Uses the kernel with this `name`, such as "avx2", whatever `SMALLD_KERNEL` says.
smalld_status smalld_builder_kernel(smalld_builder *builder, const char *name);

// Bounds the memory of cached plans. The default is 64 MiB.
smalld_status smalld_builder_cache_bytes(smalld_builder *builder, size_t bytes);

// Makes the code. The builder must still be freed.
smalld_status smalld_builder_build(const smalld_builder *builder, smalld_code **code);

// Makes the code that `text` names, such as "10+4", "folded 10+4 d=13 alpha=16" or "cauchy 6+3".
smalld_status smalld_code_parse(const char *text, smalld_code **code);

// Makes a code that is neither folded nor custom. With `helpers` 0, it has as many as the family allows.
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

// Makes `view`: this code for a stripe whose parity shards have `shard_len` bytes, and whose data
// shards have only `data_lens` bytes and count as padded with zeros.
//
// Every call on it takes and gives the data shards at those lengths. Its payload is the data shards,
// joined, and a longer one is refused. It is cheap to make, shares the cache of `code`, and is freed
// like any other code.
smalld_status smalld_code_with_lengths(const smalld_code *code,
                                       const size_t *data_lens,
                                       size_t data_count,
                                       size_t shard_len,
                                       smalld_code **view);

// Frees a code. Its plans, encoders and views stay usable.
void smalld_code_free(smalld_code *code);

// The text that `smalld_code_parse` takes, in UTF-8, or "" if `code` is null. It is valid until the
// code is freed. A custom code's text lacks its matrix, and so does not parse.
const char *smalld_code_text(const smalld_code *code);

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

// Gives the code that is cheapest to repair, for shards of about `shard_len` bytes on a `medium`,
// which is one of the `SMALLD_MEDIUM_` numbers. A later version may advise another.
smalld_status smalld_params_recommended(size_t data,
                                        size_t parity,
                                        size_t shard_len,
                                        uint32_t medium,
                                        smalld_params *params);

// Lists the codes of this family and size, by ascending helpers and then sub-chunks.
//
// `count` becomes their number, and `list` gets the first `capacity` of them. So a call with a
// `capacity` of 0 only counts.
smalld_status smalld_params_supported(uint32_t family,
                                      size_t data,
                                      size_t parity,
                                      smalld_params *list,
                                      size_t capacity,
                                      size_t *count);

// Gives advice for `data` + `parity` shards on a `medium`, which is one of the `SMALLD_MEDIUM_`
// numbers, with a checksum for each `block_len` bytes of a shard and objects of about `object_len`
// bytes. A later version may advise otherwise, so store the layout with each object.
smalld_status smalld_advise(size_t data,
                            size_t parity,
                            size_t block_len,
                            uint64_t object_len,
                            uint32_t medium,
                            smalld_advice *advice);

// Computes the parity of the whole stripes that start at `offset` and are as long as the `parity`
// buffers. `data` has that stretch of each data shard, or what a short one stores of it.
//
// A stretch that starts or ends inside a stripe gives `SMALLD_ERROR_LENGTH`.
smalld_status smalld_layout_encode(const smalld_layout *layout,
                                   uint64_t offset,
                                   const smalld_input *data,
                                   size_t data_count,
                                   const smalld_output *parity,
                                   size_t parity_count);

// Does `smalld_check` on each of the whole stripes in `stripes`. `shards[i]` is that stretch of shard
// `indices[i]`.
//
// `findings` gets one entry for each stripe, in order, and `count` becomes their number. If that is
// more than `capacity`, only `count` is set, and the status is `SMALLD_ERROR_LENGTH`.
smalld_status smalld_layout_check(const smalld_layout *layout,
                                  smalld_range stripes,
                                  const size_t *indices,
                                  const smalld_input *shards,
                                  size_t shard_count,
                                  smalld_finding *findings,
                                  size_t capacity,
                                  size_t *count);

// Takes `smalld_fingerprint` of each of the whole stripes in `stripes`, where `piece` is that stretch
// of `shard`.
//
// `fingerprints` gets them end to end, and `len` becomes their length. Each has
// `SMALLD_FINGERPRINT_LEN` bytes for each sub-chunk of its stripe's code. If `fingerprints` is too
// short, only `len` is set, and the status is `SMALLD_ERROR_LENGTH`.
smalld_status smalld_layout_fingerprints(const smalld_layout *layout,
                                         size_t shard,
                                         smalld_range stripes,
                                         smalld_input piece,
                                         smalld_output fingerprints,
                                         size_t *len);

// Makes the layout of shards of `shard_len` bytes, whose full stripes have sub-chunks of
// `sub_chunk_len` bytes. Its files have no header and no blocks until you set them.
//
// It shares the cache of `code`. A view from `smalld_code_with_lengths` brings its lengths along.
smalld_status smalld_layout_new(const smalld_code *code,
                                uint64_t shard_len,
                                size_t sub_chunk_len,
                                smalld_layout **layout);

// Makes the layout that `smalld_layout_text` gave as `text`.
//
// Given a `code` that equals the layout's own, it uses that code's settings and cached plans. With
// null, it makes a code of its own.
smalld_status smalld_layout_parse(const char *text,
                                  const smalld_code *code,
                                  smalld_layout **layout);

// Frees a layout. Its recoveries and codes stay usable.
void smalld_layout_free(smalld_layout *layout);

// Says that files hold their shard in blocks of `block_len` bytes, of which the last may be shorter.
// Each has `prefix` bytes before it and `suffix` bytes after it, and is fetched whole or not at all.
smalld_status smalld_layout_set_blocks(smalld_layout *layout,
                                       size_t block_len,
                                       size_t prefix,
                                       size_t suffix);

// Says that files begin with `header_len` bytes that are not coded.
smalld_status smalld_layout_set_header(smalld_layout *layout, uint64_t header_len);

// Says that the data shards store only `data_lens` bytes each. They count as zeros from there on.
smalld_status smalld_layout_set_data_lens(smalld_layout *layout,
                                          const uint64_t *data_lens,
                                          size_t data_count);

// The one string to store with the object, in ASCII, or "" if `layout` is null. It is valid until
// the layout is changed or freed.
const char *smalld_layout_text(const smalld_layout *layout);

// Gives the layout's lengths.
smalld_status smalld_layout_lengths(const smalld_layout *layout, smalld_lengths *lengths);

// Gives the number of bytes that `shard` has.
smalld_status smalld_layout_stored_len(const smalld_layout *layout, size_t shard, uint64_t *len);

// Gives the length of the file of `shard`, with the header and every prefix and suffix.
smalld_status smalld_layout_file_len(const smalld_layout *layout, size_t shard, uint64_t *len);

// Gives the stripe that holds the byte at `offset`. The next stripe starts where this one ends.
smalld_status smalld_layout_stripe_at(const smalld_layout *layout,
                                      uint64_t offset,
                                      smalld_range *stripe);

// Makes a handle to the code of the full stripes, without data lengths. Free it like any other code.
smalld_status smalld_layout_code(const smalld_layout *layout,
                                 smalld_code **code);

// Makes a handle to the code of the stripe that holds the byte at `offset`, for what a code does to
// one stripe, such as an update. Free it like any other code.
smalld_status smalld_layout_code_at(const smalld_layout *layout,
                                    uint64_t offset,
                                    smalld_code **code);

// Starts to recover the `wanted` ranges of shards, healthy or lost, from the files of the shards that
// are `available`.
//
// `memory` is the budget for one batch in bytes, or 0 for the default of 64 MiB. `options` says what
// reads cost, and may be null.
//
// If those files do not determine some wanted bytes, the status is `SMALLD_ERROR_TOO_FEW_SHARDS`, and
// `smalld_last_lost` names them. A recovery without those ranges will start.
smalld_status smalld_layout_recover(const smalld_layout *layout,
                                    const smalld_shard_range *wanted,
                                    size_t wanted_count,
                                    const size_t *available,
                                    size_t available_count,
                                    size_t memory,
                                    const smalld_options *options,
                                    smalld_recovery **recovery);

// Frees a recovery, whether or not it is done.
void smalld_recovery_free(smalld_recovery *recovery);

// 1 if every wanted byte has been taken or reported as lost, or if `recovery` is null. Otherwise 0.
int32_t smalld_recovery_is_done(const smalld_recovery *recovery);

// Lists the requests that have not been answered, at most one for each shard. When there are none,
// pieces are ready or the recovery is done.
//
// A request stays as it is until its shard replies or fails, so a caller with fetches under way starts
// only those of the other shards. The list and its ranges are the recovery's, and are valid until the
// next call of this function.
smalld_status smalld_recovery_requests(smalld_recovery *recovery,
                                       const smalld_request **requests,
                                       size_t *count);

// Answers the request of `shard` with `reply`: its file ranges, joined in order. The reply is copied.
//
// The caller verifies the blocks. `bad` has the file ranges that failed or could not be read, and no
// block that they touch is used. A reply that comes after `smalld_recovery_fail` is dropped. One that
// was not asked for, or has the wrong length, is an error that changes nothing.
smalld_status smalld_recovery_supply(smalld_recovery *recovery,
                                     size_t shard,
                                     smalld_input reply,
                                     const smalld_range *bad,
                                     size_t bad_count);

// Gives up on `shard`, because it failed or is too slow. It is not asked again, and what it has
// already supplied is still used.
smalld_status smalld_recovery_fail(smalld_recovery *recovery, size_t shard);

// Computes the pieces that are ready, lists them, and moves on to the next batch. There are none
// while the batch waits for a reply. They need not come in the order of their offsets.
//
// The list and its bytes are the recovery's, and are valid until the next call of this function.
smalld_status smalld_recovery_take(smalld_recovery *recovery,
                                   const smalld_piece **pieces,
                                   size_t *count);

// Lists the ranges of the last loss that a recovery reported on this thread, in order. The list is
// valid until the thread's next loss or its end.
smalld_status smalld_last_lost(const smalld_shard_range **lost, size_t *count);

// Makes an encoder for full stripes with sub-chunks of `sub_chunk_len` bytes.
smalld_status smalld_stream_encoder_new(const smalld_code *code,
                                        size_t sub_chunk_len,
                                        smalld_stream_encoder **encoder);

// Frees a stream encoder, whether or not it is finished.
void smalld_stream_encoder_free(smalld_stream_encoder *encoder);

// Takes the next bytes of each data shard. The pieces may have any length, and one that is shorter
// than the others ends its shard. After an error, nothing has been taken.
//
// Each entry of `parity` is set to the next bytes of its parity shard: those of the stripes that are
// now full, so often none. They are the encoder's, and are valid until its next call.
smalld_status smalld_stream_encoder_push(smalld_stream_encoder *encoder,
                                         const smalld_input *data,
                                         size_t data_count,
                                         smalld_input *parity,
                                         size_t parity_count);

// Ends the stream, and makes the layout of its shards, without blocks or a header.
//
// Each entry of `parity` is set to the last bytes of its parity shard. They are the encoder's, and
// are valid until it is freed.
smalld_status smalld_stream_encoder_finish(smalld_stream_encoder *encoder,
                                           smalld_input *parity,
                                           size_t parity_count,
                                           smalld_layout **layout);

// The library's version, such as "1.2.3". The text is static.
const char *smalld_version(void);

// Sets the number of threads that large operations share; 0 means one per core, the default.
// Call it once, before any coding. With 1, no thread is started. Coding works even if this fails.
smalld_status smalld_set_threads(size_t threads);

// Superseded by `smalld_check`, which takes any survivors and identifies more corrupt shards.
//
// This checks a whole stripe. `verdict` becomes `SMALLD_CONSISTENT`, the index of the one corrupt
// shard, or `SMALLD_INCONSISTENT`.
smalld_status smalld_verify(const smalld_code *code,
                            const smalld_input *shards,
                            size_t shard_count,
                            int32_t *verdict);

// Checks any survivors against each other. `shards[i]` is shard `indices[i]`.
//
// With `e` more survivors than the code has data shards, it detects up to `e` corrupt shards, and
// identifies up to `e / 2`.
smalld_status smalld_check(const smalld_code *code,
                           const size_t *indices,
                           const smalld_input *shards,
                           size_t shard_count,
                           smalld_finding *finding);

// Starts to encode into `parity`. Those buffers are cleared, and must be left alone until
// `smalld_encoder_finish`.
smalld_status smalld_encoder_new(const smalld_code *code,
                                 const smalld_output *parity,
                                 size_t parity_count,
                                 smalld_encoder **encoder);

// Adds data shard number `shard`. After an error the encoder is unchanged, and can still be used.
smalld_status smalld_encoder_add(smalld_encoder *encoder, size_t shard, smalld_input data);

// Lists the data shards that must still be added, ascending.
//
// `count` becomes their number, and `shards` gets the first `capacity` of them. So a call with a
// `capacity` of 0 only counts.
smalld_status smalld_encoder_missing(const smalld_encoder *encoder,
                                     size_t *shards,
                                     size_t capacity,
                                     size_t *count);

// Frees the encoder, whatever the result. It is an error if a data shard was not added, so ask
// `smalld_encoder_missing` first if you would go on adding.
smalld_status smalld_encoder_finish(smalld_encoder *encoder);

// Overwrites `fingerprint` with that of `shard`. A stripe's fingerprints are a stripe of this code.
//
// Fingerprints detect accidents, not attacks. They do not replace a block's checksum, because the
// fingerprint of zeros is zeros.
smalld_status smalld_fingerprint(const smalld_code *code,
                                 smalld_input shard,
                                 smalld_output fingerprint);

// Starts the fingerprint of a shard of `shard_len` bytes that arrives in pieces.
smalld_status smalld_fingerprinter_new(const smalld_code *code,
                                       size_t shard_len,
                                       smalld_fingerprinter **fingerprinter);

// Adds the next `piece`.
smalld_status smalld_fingerprinter_update(smalld_fingerprinter *fingerprinter, smalld_input piece);

// Overwrites `fingerprint` with that of the pieces, padded with zeros to the shard's length. It frees
// the fingerprinter, whatever the result.
smalld_status smalld_fingerprinter_finish(smalld_fingerprinter *fingerprinter,
                                          smalld_output fingerprint);

// Overwrites all `shards` of a stripe with those of `payload`. `smalld_code_shard_len` gives their
// length. Store the payload's length with them.
smalld_status smalld_encode_payload(const smalld_code *code,
                                    smalld_input payload,
                                    const smalld_output *shards,
                                    size_t shard_count);

// As `smalld_encode_payload`, but writes only the `parity`. The data shards are the payload's pieces.
smalld_status smalld_encode_parity(const smalld_code *code,
                                   smalld_input payload,
                                   const smalld_output *parity,
                                   size_t parity_count);

// Overwrites `payload`, which has exactly the stored length, from enough of its shards.
// `shards[i]` is shard `indices[i]`.
smalld_status smalld_decode_payload(const smalld_code *code,
                                    const size_t *indices,
                                    const smalld_input *shards,
                                    size_t shard_count,
                                    smalld_output payload);

// As `smalld_decode_payload`, but checks the shards first, and leaves out those that `finding` names.
smalld_status smalld_decode_payload_checked(const smalld_code *code,
                                            const size_t *indices,
                                            const smalld_input *shards,
                                            size_t shard_count,
                                            smalld_output payload,
                                            smalld_finding *finding);

// Overwrites the parity shards with those of the data shards.
smalld_status smalld_encode(const smalld_code *code,
                            const smalld_input *data,
                            size_t data_count,
                            const smalld_output *parity,
                            size_t parity_count);

// Overwrites the `missing` shards of a whole stripe, using all the others.
//
// The others are inputs, despite their type: they are only read, and concurrent calls may share them.
smalld_status smalld_reconstruct(const smalld_code *code,
                                 const smalld_output *shards,
                                 size_t shard_count,
                                 const size_t *missing,
                                 size_t missing_count);

// Overwrites `outputs[i]` with shard `wanted[i]`, from whole survivors. `shards[i]` is shard
// `indices[i]`.
smalld_status smalld_rebuild(const smalld_code *code,
                             const size_t *indices,
                             const smalld_input *shards,
                             size_t shard_count,
                             const size_t *wanted,
                             const smalld_output *outputs,
                             size_t wanted_count);

// As `smalld_rebuild`, but checks the survivors first, and leaves out those that `finding` names.
smalld_status smalld_rebuild_checked(const smalld_code *code,
                                     const size_t *indices,
                                     const smalld_input *shards,
                                     size_t shard_count,
                                     const size_t *wanted,
                                     const smalld_output *outputs,
                                     size_t wanted_count,
                                     smalld_finding *finding);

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

// As `smalld_options_range_cost`, with a cost for each shard of the stripe.
smalld_status smalld_options_range_costs(smalld_options *options,
                                         const size_t *bytes,
                                         size_t count,
                                         size_t shard_len);

// Says that all available shards are in memory, so that only arithmetic counts.
smalld_status smalld_options_in_memory(smalld_options *options);

// Makes the plan for `len` bytes at `offset` of each `wanted` shard, in a stripe with these `gaps`.
// `options` may be null.
//
// Bytes that cannot be recovered are not an error: the plan lists them as lost, and recovers the
// rest. Damage past the planner's limits gives `SMALLD_ERROR_TOO_FRAGMENTED`.
smalld_status smalld_patch_plan_new(const smalld_code *code,
                                    const size_t *wanted,
                                    size_t wanted_count,
                                    size_t offset,
                                    size_t len,
                                    size_t shard_len,
                                    const smalld_gap *gaps,
                                    size_t gap_count,
                                    const smalld_options *options,
                                    smalld_patch_plan **plan);

// Frees a patch plan.
void smalld_patch_plan_free(smalld_patch_plan *plan);

// Counts the extents to fetch, and those that are lost.
smalld_status smalld_patch_plan_counts(const smalld_patch_plan *plan, size_t *reads, size_t *lost);

// Lists what to fetch. The plan runs in place, so each extent's buffer is its whole shard, in which
// it keeps its offset.
smalld_status smalld_patch_plan_reads(const smalld_patch_plan *plan,
                                      smalld_extent *extents,
                                      size_t capacity);

// Lists the wanted bytes that cannot be recovered, in the same way.
smalld_status smalld_patch_plan_lost(const smalld_patch_plan *plan,
                                     smalld_extent *extents,
                                     size_t capacity);

// Completes the wanted bytes in place, with zeros for those that are lost.
//
// `shards` has a whole buffer for every shard, with the reads at their own offsets. Its other bytes
// may hold anything, but must be initialised, as by `calloc`.
smalld_status smalld_patch_plan_run(const smalld_patch_plan *plan,
                                    const smalld_output *shards,
                                    size_t shard_count);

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

// As `smalld_plan_run`, but checks what it reads and what it rebuilds against `fingerprints`, which
// has an entry for each shard of the stripe. An entry is empty if you do not have that fingerprint.
//
// If a shard that is read or wanted has none, it is derived from the others, after they have been
// checked against each other. So pass all that you have. No more of them than there are data shards
// give `SMALLD_ERROR_LENGTH`, and a disagreement that cannot be resolved `SMALLD_ERROR_INCONSISTENT`.
//
// After `SMALLD_ERROR_WRONG_HELPERS`, `finding` names the helpers; plan again without them. After
// success it is consistent, and after any other error it is not written.
smalld_status smalld_plan_run_checked(const smalld_plan *plan,
                                      const smalld_input *inputs,
                                      size_t input_count,
                                      const smalld_input *fingerprints,
                                      size_t fingerprint_count,
                                      const smalld_output *outputs,
                                      size_t output_count,
                                      smalld_finding *finding);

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

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SMALLD_H */
