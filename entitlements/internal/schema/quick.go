package schema

import "reflect"

// quickReader reads the plainest of what [Encode] writes, at a fraction of encoding/json's cost: fields
// in their order, no space, and ASCII without escapes. It gives up on anything else, and so decides nothing
// about what is valid. Each method reports whether it has read its part.
type quickReader struct{ rest []byte }

// readQuickly is false if the value must be decoded by encoding/json, from the start.
func readQuickly[T any](body []byte, s *shape) (value T, read bool) {
	r := quickReader{body}
	read = r.value(reflect.ValueOf(&value).Elem(), s) && len(r.rest) == 0
	return value, read
}

func (r *quickReader) value(v reflect.Value, s *shape) bool {
	switch s.kind {
	case reflect.Bool:
		v.SetBool(r.skip("true"))
		return v.Bool() || r.skip("false")
	case reflect.String:
		return r.text(v)
	case reflect.Int, reflect.Int64:
		return r.integer(v)
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return r.value(v.Elem(), s.elem)
	case reflect.Slice:
		return r.list(v, s.elem)
	case reflect.Struct:
		return r.object(v, s.fields)
	default:
		return false
	}
}

func (r *quickReader) skip(prefix string) bool {
	found := len(r.rest) >= len(prefix) && string(r.rest[:len(prefix)]) == prefix
	if found {
		r.rest = r.rest[len(prefix):]
	}
	return found
}

// isPlain reports whether a byte stands for itself in a JSON string.
func isPlain(c byte) bool { return c >= ' ' && c <= '~' && c != '"' && c != '\\' }

func (r *quickReader) text(v reflect.Value) bool {
	if !r.skip(`"`) {
		return false
	}
	end := 0
	for end < len(r.rest) && isPlain(r.rest[end]) {
		end++
	}
	v.SetString(string(r.rest[:end]))
	r.rest = r.rest[end:]
	return r.skip(`"`)
}

func (r *quickReader) integer(v reflect.Value) bool {
	const mostDigits = 18 // that always fit
	negative := r.skip("-")
	var n int64
	digits := 0
	for ; digits < len(r.rest) && r.rest[digits] >= '0' && r.rest[digits] <= '9'; digits++ {
		n = n*10 + int64(r.rest[digits]-'0')
	}
	if digits == 0 || digits > mostDigits || digits > 1 && r.rest[0] == '0' {
		return false
	}
	if negative {
		n = -n
	}
	r.rest = r.rest[digits:]
	v.SetInt(n)
	return !v.OverflowInt(n)
}

func (r *quickReader) list(v reflect.Value, elem *shape) bool {
	for i, before := 0, "["; r.skip(before); i, before = i+1, "," {
		v.Grow(1)
		v.SetLen(i + 1)
		if !r.value(v.Index(i), elem) {
			return false
		}
	}
	return v.Len() > 0 && r.skip("]")
}

func (r *quickReader) object(v reflect.Value, fields []field) bool {
	if !r.skip("{") {
		return false
	}
	if r.skip("}") {
		return true
	}
	for _, f := range fields {
		if !r.skip(f.label) {
			continue
		}
		if !r.value(v.FieldByIndex(f.index), f.shape) {
			return false
		}
		if !r.skip(",") {
			return r.skip("}")
		}
	}
	return false
}
