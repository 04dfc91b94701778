package schema

import (
	"encoding/json"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const plainAccount = `{"type":"registered","token":"e5","created_at":1798136817593,"version":1,"first_version":0,"buyer":true,` +
	`"catalog":"RIFF","standing":{"tier":"free","premium":false},"wallet":{"mint":"qt","seq":2020869493767065,"at":-5,"meters":[` +
	`{"name":"minutes","lots":[{"id":"qt-1","reason":"signup","at":1,"signup":true,"size":30,"left":30}]},` +
	`{"name":"requests","counts":[{"window":"day:2026-12-24","used":2,"end":1798156800000}]}]}}`

func TestPlainAccountIsReadQuickly(t *testing.T) {
	_, read := readQuickly[Account]([]byte(plainAccount), accountShape)
	assert.True(t, read)
}

// fill gives every field that is stored a value of its own.
func fill(v reflect.Value, next *int64) {
	*next++
	switch v.Kind() {
	case reflect.Bool:
		v.SetBool(true)
	case reflect.String:
		v.SetString(strconv.FormatInt(*next, 10))
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), next)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fill(v.Index(0), next)
		fill(v.Index(1), next)
	case reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() && field.Tag.Get("json") != "-" {
				fill(value, next)
			}
		}
	case reflect.Int, reflect.Int64:
		v.SetInt(*next)
	default:
	}
}

func TestEveryFieldOfAnAccountIsReadQuickly(t *testing.T) {
	var want Account
	fill(reflect.ValueOf(&want).Elem(), new(int64))
	body, err := Encode(want)
	require.NoError(t, err)
	got, read := readQuickly[Account](body, accountShape)
	require.True(t, read)
	assert.Equal(t, want, got)
}

func TestEncodeSealedIsSealOfEncode(t *testing.T) {
	want := Account{Token: "<\n>"}
	fill(reflect.ValueOf(&want.Wallet).Elem(), new(int64))
	body, err := Encode(want)
	require.NoError(t, err)
	row, err := EncodeSealed(want)
	require.NoError(t, err)
	assert.Equal(t, Seal(body), row)
}

// Whatever the quick reader takes, encoding/json takes too, and as the same value.
func FuzzQuickReaderAgreesWithEncodingJSON(f *testing.F) {
	f.Add(plainAccount)
	for old, others := range map[string][]string{
		`:30,`:          {`:030,`, `:+30,`, `:-0,`, `:-,`, `:,`, `:3.0,`, `:3e1,`, `:3_0,`, `:9223372036854775808,`, `:-999999999999999999,`, `:"30",`, `:null,`},
		`"e5"`:          {`"\u00e5"`, `"å"`, "\"\xff\"", "\"\n\"", `"e\"5"`, `null`, `5`},
		`"version":1,`:  {`"version":1,"version":2,`, `"Version":1,`, `"unknown":1,`, `"version": 1,`, `"version":1`, ``},
		`"buyer":true,`: {`"buyer":truefalse,`, `"buyer":1,`, `"other_refs":[],`, `"manual":null,`, `"manual":{},`},
		`}]}]}}`:        {`},]}]}}`, `,}]}]}}`, `}]},null]}}`, `}]}]}}x`, `}]}]}`, `}]}]},}`},
	} {
		for _, other := range others {
			f.Add(strings.Replace(plainAccount, old, other, 1))
		}
	}
	f.Fuzz(func(t *testing.T, body string) {
		got, read := readQuickly[Account]([]byte(body), accountShape)
		if read {
			want, err := Decode[Account](json.RawMessage(body), "account")
			require.NoError(t, err)
			assert.Equal(t, want, got)
		}
	})
}
