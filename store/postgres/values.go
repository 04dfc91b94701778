package postgres

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"time"
	"unicode/utf8"
)

// checkTexts refuses what the server would, which ends a host's transaction, and what encoding/json
// would quietly alter on the way there.
func checkTexts(texts ...string) error {
	for _, text := range texts {
		if !utf8.ValidString(text) || strings.IndexByte(text, 0) >= 0 {
			return errNotText
		}
	}
	return nil
}

var errNotText = errors.New("postgres: a text or document holds NUL or is not UTF-8")

// isText is checkTexts for a document.
func isText(document []byte) bool { return utf8.Valid(document) && bytes.IndexByte(document, 0) < 0 }

// timestampLayout is a form that no DateStyle or TimeZone reads differently.
const timestampLayout = "2006-01-02 15:04:05.000Z"

// timestamp cuts t to the millisecond.
func timestamp(t time.Time) string { return t.UTC().Format(timestampLayout) }

func optionalTimestamp(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return timestamp(t)
}

// atMillis selects the column at in a form that no setting changes.
const atMillis = `(extract(epoch FROM at) * 1000)::bigint`

// fromMillis takes NULL for the zero time.
func fromMillis(millis *int64) time.Time {
	if millis == nil {
		return time.Time{}
	}
	return time.UnixMilli(*millis).UTC()
}

// bytesOf lets a driver scan a text or NULL into a document without parsing it.
func bytesOf(document *json.RawMessage) *[]byte { return (*[]byte)(document) }
