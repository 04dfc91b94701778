package schema

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/tollgate/tollgate/entitlements/internal/errs"
	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
	"github.com/tollgate/tollgate/store"
)

// sealPrefix begins a row that this release wrote: an array of the oldest format that may use the row, and
// its value. Format 1 stored the bare value and cannot decode an array, which keeps it from rewriting such
// a row even in a store that has no migrations.
const sealPrefix = "[2,"

// Seal returns the row to store for an encoded value.
func Seal(value json.RawMessage) json.RawMessage {
	row := make([]byte, 0, len(sealPrefix)+len(value)+1)
	return append(append(append(row, sealPrefix...), value...), ']')
}

// Sealed reports whether a row was written by format 2 or later.
func Sealed(row json.RawMessage) bool { return len(row) > 1 && row[0] == '[' }

// Unseal returns the encoded value in a row of format 1 or 2. Any other row comes back as it is.
func Unseal(row json.RawMessage) json.RawMessage {
	if value, sealed := bytes.CutPrefix(row, []byte(sealPrefix)); sealed {
		return bytes.TrimSuffix(value, []byte("]"))
	}
	return row
}

// Decode reads a stored row as the whole of its type. It refuses one that has a field which T lacks,
// or a later format, since to save it again would lose something. what names it in the error.
func Decode[T any](row json.RawMessage, what store.Kind) (T, error) {
	var value T
	body := Unseal(row)
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&value)
	if err == nil && len(bytes.TrimSpace(body[decoder.InputOffset():])) > 0 {
		err = errors.New("more follows its value")
	}
	if err == nil {
		return value, nil
	}
	if json.Valid(row) && (Sealed(body) || json.Unmarshal(body, new(T)) == nil) {
		err = fmt.Errorf("%w: %w", store.ErrNewerFormat, err)
	}
	return value, errs.Unavailable(fmt.Sprintf("decoding a stored %s", what), err)
}

// DecodePurchaseKey reads the key in a link, a search record or a purchase.
func DecodePurchaseKey(record store.Record) (lifecycle.Key, error) {
	return decodeKnown[lifecycle.Key](Unseal(record.Body), record.Kind)
}

// decodeKnown reads the fields that T has, for a value that is never saved again.
func decodeKnown[T any](body json.RawMessage, what store.Kind) (T, error) {
	var value T
	if err := json.Unmarshal(body, &value); err != nil {
		return value, errs.Unavailable(fmt.Sprintf("decoding a stored %s", what), err)
	}
	return value, nil
}

// Encode returns the body to store for a value.
func Encode[T any](value T) (json.RawMessage, error) {
	body, err := json.Marshal(value)
	if err != nil {
		return nil, errs.Unavailable("encoding a record", err)
	}
	return body, nil
}

// EncodeSealed is Seal of Encode, without the copy between them.
func EncodeSealed[T any](value T) (json.RawMessage, error) {
	var row sealing
	if err := json.NewEncoder(&row).Encode(value); err != nil {
		return nil, errs.Unavailable("encoding a record", err)
	}
	row[len(row)-1] = ']' // in place of the encoder's newline
	return json.RawMessage(row), nil
}

// sealing is a writer that puts sealPrefix first.
type sealing []byte

func (s *sealing) Write(p []byte) (int, error) {
	if *s == nil {
		*s = append(make(sealing, 0, len(sealPrefix)+len(p)), sealPrefix...)
	}
	*s = append(*s, p...)
	return len(p), nil
}

// FormatSeq returns the id that callers see for a ledger entry's or an event's number.
func FormatSeq(seq int64) string { return strconv.FormatInt(seq, 10) }

// ParseSeq accepts only what FormatSeq makes of a positive number, so that one number has one id.
func ParseSeq(text string) (int64, bool) {
	seq, err := strconv.ParseInt(text, 10, 63)
	return seq, err == nil && seq > 0 && FormatSeq(seq) == text
}
