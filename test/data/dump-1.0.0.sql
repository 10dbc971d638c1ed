--
-- PostgreSQL database dump
--


-- Dumped from database version 15.20 (Debian 15.20-0+deb12u1)
-- Dumped by pg_dump version 15.20 (Debian 15.20-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: islist_ext; Type: EXTENSION; Schema: -; Owner: -
--

CREATE EXTENSION IF NOT EXISTS islist_ext WITH SCHEMA pg_catalog;


--
-- Name: EXTENSION islist_ext; Type: COMMENT; Schema: -; Owner: 
--

COMMENT ON EXTENSION islist_ext IS 'rules on tables, indexed by interval skip lists';


--
-- Name: shop; Type: SCHEMA; Schema: -; Owner: postgres
--

CREATE SCHEMA shop;


ALTER SCHEMA shop OWNER TO postgres;

--
-- Name: side; Type: TYPE; Schema: shop; Owner: postgres
--

CREATE TYPE shop.side AS ENUM (
    'buy',
    'sell'
);


ALTER TYPE shop.side OWNER TO postgres;

--
-- Name: note(); Type: FUNCTION; Schema: shop; Owner: postgres
--

CREATE FUNCTION shop.note() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ BEGIN INSERT INTO public.fired (rule, id) VALUES (TG_NAME || ' ' || TG_ARGV[0], NEW.id); RETURN NULL; END $$;


ALTER FUNCTION shop.note() OWNER TO postgres;

--
-- Name: twice(numeric); Type: FUNCTION; Schema: shop; Owner: postgres
--

CREATE FUNCTION shop.twice(numeric) RETURNS numeric
    LANGUAGE sql IMMUTABLE
    RETURN ((2)::numeric * $1);


ALTER FUNCTION shop.twice(numeric) OWNER TO postgres;

SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: fired; Type: TABLE; Schema: public; Owner: postgres
--

CREATE TABLE public.fired (
    n integer NOT NULL,
    rule text,
    id integer
);


ALTER TABLE public.fired OWNER TO postgres;

--
-- Name: fired_n_seq; Type: SEQUENCE; Schema: public; Owner: postgres
--

ALTER TABLE public.fired ALTER COLUMN n ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.fired_n_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: readings; Type: TABLE; Schema: public; Owner: postgres
--

CREATE TABLE public.readings (
    id integer,
    x integer
)
PARTITION BY RANGE (x);


ALTER TABLE public.readings OWNER TO postgres;

--
-- Name: high; Type: TABLE; Schema: public; Owner: postgres
--

CREATE TABLE public.high (
    id integer,
    x integer
);


ALTER TABLE public.high OWNER TO postgres;

--
-- Name: rules_then; Type: TABLE; Schema: public; Owner: postgres
--

CREATE TABLE public.rules_then (
    id bigint,
    on_table text,
    name text COLLATE pg_catalog."C",
    condition text,
    action text,
    events text[],
    priority integer,
    payload jsonb,
    once boolean,
    stop boolean,
    enabled boolean,
    owner text,
    problem text
);


ALTER TABLE public.rules_then OWNER TO postgres;

--
-- Name: orders; Type: TABLE; Schema: shop; Owner: postgres
--

CREATE TABLE shop.orders (
    id integer,
    symbol text,
    price numeric,
    side shop.side,
    day date,
    tags text[],
    body jsonb
);


ALTER TABLE shop.orders OWNER TO postgres;

--
-- Name: high; Type: TABLE ATTACH; Schema: public; Owner: postgres
--

ALTER TABLE ONLY public.readings ATTACH PARTITION public.high DEFAULT;


--
-- Data for Name: rule_catalog; Type: TABLE DATA; Schema: islist; Owner: postgres
--

COPY islist.rule_catalog (id, signature, on_table, owner, priority, revision, events, once, stop, enabled, name, shape, types, constants, search_path, statement, function, arguments, payload) FROM stdin;
1	-8251533930275250928	shop.orders	postgres	7	1	3	f	f	t	enum and date	((side = $1) AND (day > $2))	{shop.side,date}	{sell,2020-02-01}	shop, public	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	\N	\N	{"rank": 7}
2	4490331155274261558	shop.orders	postgres	6	1	3	f	f	t	function	((shop.twice(price) >= ($1)::numeric) AND (shop.twice(price) <= ($2)::numeric))	{integer,integer}	{38,42}	shop, public	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	\N	\N	{"rank": 6}
4	8963297638465088826	shop.orders	postgres	5	1	3	f	f	t	it's text	((lower(symbol) = ANY (ARRAY[$1, $2])) OR (symbol ~~ $3))	{text,text,text}	{abc,"{,}",X%}	shop, public	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	\N	\N	\N
5	-6500809408475884819	shop.orders	postgres	5	1	3	f	f	t	array	(tags @> $1)	{text[]}	{"{x}"}	shop, public	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	\N	\N	\N
6	-1109770907761156029	shop.orders	postgres	5	1	3	f	f	t	json	(((body ->> $1))::integer > $2)	{text,integer}	{n,3}	shop, public	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	\N	\N	\N
7	-8724418482870905356	shop.orders	postgres	4	1	3	t	f	t	once	(price = ($1)::numeric)	{integer}	{20}	shop, public	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	\N	\N	\N
8	-1256472307158851856	shop.orders	postgres	3	1	3	f	f	f	disabled	(price > ($1)::numeric)	{integer}	{0}	shop, public	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	\N	\N	\N
9	-8724418482870905356	shop.orders	postgres	2	1	3	f	t	t	stop	(price = ($1)::numeric)	{integer}	{20}	shop, public	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	\N	\N	\N
10	-8724418482870905356	shop.orders	postgres	1	1	3	f	f	t	stopped	(price = ($1)::numeric)	{integer}	{20}	shop, public	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	\N	\N	\N
11	594253659359282885	shop.orders	postgres	0	1	2	f	f	t	rise	(new.price > old.price)	{}	{}	shop, public	\N	shop.note	{o'clock}	\N
12	8220990324638242809	shop.orders	postgres	0	1	4	f	f	t	deleted	(old.id > $1)	{integer}	{0}	shop, public	INSERT INTO fired (rule, id) VALUES (rule.name, OLD.id)	\N	\N	\N
13	-1256472307158851856	shop.orders	alice	0	1	24	f	f	t	crossing	(price > ($1)::numeric)	{integer}	{30}	shop, public	INSERT INTO fired (rule, id) VALUES (current_user || ':' || rule.event, coalesce(NEW.id, OLD.id))	\N	\N	\N
14	-7107045905960000808	public.readings	postgres	0	1	3	f	f	t	parent	((x >= $1) AND (x <= $2))	{integer,integer}	{90,110}	"$user", public	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	\N	\N	\N
15	7262878740752344982	public.high	postgres	1	1	3	f	f	t	child	(x > $1)	{integer}	{100}	"$user", public	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	\N	\N	\N
16	7199755248453253179	public.readings	postgres	0	1	3	f	f	t	no action	(x < $1)	{integer}	{0}	"$user", public	\N	\N	\N	\N
\.


--
-- Data for Name: fired; Type: TABLE DATA; Schema: public; Owner: postgres
--

COPY public.fired (n, rule, id) FROM stdin;
\.


--
-- Data for Name: high; Type: TABLE DATA; Schema: public; Owner: postgres
--

COPY public.high (id, x) FROM stdin;
\.


--
-- Data for Name: rules_then; Type: TABLE DATA; Schema: public; Owner: postgres
--

COPY public.rules_then (id, on_table, name, condition, action, events, priority, payload, once, stop, enabled, owner, problem) FROM stdin;
1	shop.orders	enum and date	((side = 'sell'::shop.side) AND (day > '2020-02-01'::date))	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	{insert,update}	7	{"rank": 7}	f	f	t	postgres	\N
2	shop.orders	function	((shop.twice(price) >= (38)::numeric) AND (shop.twice(price) <= (42)::numeric))	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	{insert,update}	6	{"rank": 6}	f	f	t	postgres	\N
4	shop.orders	it's text	((lower(symbol) = ANY (ARRAY['abc'::text, '{,}'::text])) OR (symbol ~~ 'X%'::text))	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	{insert,update}	5	\N	f	f	t	postgres	\N
5	shop.orders	array	(tags @> '{x}'::text[])	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	{insert,update}	5	\N	f	f	t	postgres	\N
6	shop.orders	json	(((body ->> 'n'::text))::integer > 3)	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	{insert,update}	5	\N	f	f	t	postgres	\N
7	shop.orders	once	(price = (20)::numeric)	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	{insert,update}	4	\N	t	f	t	postgres	\N
8	shop.orders	disabled	(price > (0)::numeric)	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	{insert,update}	3	\N	f	f	f	postgres	\N
9	shop.orders	stop	(price = (20)::numeric)	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	{insert,update}	2	\N	f	t	t	postgres	\N
10	shop.orders	stopped	(price = (20)::numeric)	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	{insert,update}	1	\N	f	f	t	postgres	\N
11	shop.orders	rise	(new.price > old.price)	EXECUTE FUNCTION shop.note('o''clock')	{update}	0	\N	f	f	t	postgres	\N
12	shop.orders	deleted	(old.id > 0)	INSERT INTO fired (rule, id) VALUES (rule.name, OLD.id)	{delete}	0	\N	f	f	t	postgres	\N
13	shop.orders	crossing	(price > (30)::numeric)	INSERT INTO fired (rule, id) VALUES (current_user || ':' || rule.event, coalesce(NEW.id, OLD.id))	{enter,leave}	0	\N	f	f	t	alice	\N
14	readings	parent	((x >= 90) AND (x <= 110))	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	{insert,update}	0	\N	f	f	t	postgres	\N
15	high	child	(x > 100)	INSERT INTO fired (rule, id) VALUES (rule.name, NEW.id)	{insert,update}	1	\N	f	f	t	postgres	\N
16	readings	no action	(x < 0)	\N	{insert,update}	0	\N	f	f	t	postgres	\N
\.


--
-- Data for Name: orders; Type: TABLE DATA; Schema: shop; Owner: postgres
--

COPY shop.orders (id, symbol, price, side, day, tags, body) FROM stdin;
0	\N	20	\N	\N	\N	\N
\.


--
-- Name: rule_id; Type: SEQUENCE SET; Schema: islist; Owner: postgres
--

SELECT pg_catalog.setval('islist.rule_id', 16, true);


--
-- Name: fired_n_seq; Type: SEQUENCE SET; Schema: public; Owner: postgres
--

SELECT pg_catalog.setval('public.fired_n_seq', 1, false);


--
-- Name: high islist_fire; Type: TRIGGER; Schema: public; Owner: postgres
--

CREATE TRIGGER islist_fire AFTER INSERT OR DELETE OR UPDATE ON public.high FOR EACH ROW EXECUTE FUNCTION islist.fire();
ALTER TRIGGER islist_fire ON public.high DEPENDS ON EXTENSION islist_ext;


--
-- Name: readings islist_fire_16462; Type: TRIGGER; Schema: public; Owner: postgres
--

CREATE TRIGGER islist_fire_16462 AFTER INSERT OR DELETE OR UPDATE ON public.readings FOR EACH ROW EXECUTE FUNCTION islist.fire();
ALTER TRIGGER islist_fire_16462 ON public.readings DEPENDS ON EXTENSION islist_ext;


--
-- Name: orders islist_fire; Type: TRIGGER; Schema: shop; Owner: postgres
--

CREATE TRIGGER islist_fire AFTER INSERT OR DELETE OR UPDATE ON shop.orders FOR EACH ROW EXECUTE FUNCTION islist.fire();
ALTER TRIGGER islist_fire ON shop.orders DEPENDS ON EXTENSION islist_ext;


--
-- Name: SCHEMA shop; Type: ACL; Schema: -; Owner: postgres
--

GRANT USAGE ON SCHEMA shop TO alice;


--
-- Name: TABLE fired; Type: ACL; Schema: public; Owner: postgres
--

GRANT INSERT ON TABLE public.fired TO alice;


--
-- Name: TABLE orders; Type: ACL; Schema: shop; Owner: postgres
--

GRANT TRIGGER ON TABLE shop.orders TO alice;


--
-- PostgreSQL database dump complete
--


