-- Release 0.2's studies, of made-up patients. Every later release must open it: never regenerate it.
BEGIN TRANSACTION;
CREATE TABLE accounts (
	id INTEGER NOT NULL,
	is_site BOOLEAN NOT NULL,
	name TEXT NOT NULL,
	role TEXT NOT NULL,
	created_at DATETIME NOT NULL,
	last_contact DATETIME,
	agent_state TEXT,
	agent_version TEXT,
	CONSTRAINT pk_accounts PRIMARY KEY (id),
	CONSTRAINT uq_accounts_is_site_name UNIQUE (is_site, name)
);
INSERT INTO "accounts" VALUES(1,0,'admin','admin','2026-12-21 17:54:16.128001',NULL,NULL,NULL);
INSERT INTO "accounts" VALUES(2,0,'statistician','analyst','2026-12-21 17:54:16.936344',NULL,NULL,NULL);
INSERT INTO "accounts" VALUES(3,1,'a','site','2026-12-21 17:54:17.165082','2026-12-21 17:54:39.487594','sending','0.2.0');
INSERT INTO "accounts" VALUES(4,1,'b','site','2026-12-21 17:54:17.273142','2026-12-21 17:54:38.043507','sending','0.2.0');
INSERT INTO "accounts" VALUES(5,1,'c','site','2026-12-21 17:54:17.348635','2026-12-21 17:54:38.319472','idle','0.2.0');
INSERT INTO "accounts" VALUES(6,1,'few','site','2026-12-21 17:54:17.469573','2026-12-21 17:54:38.469086','idle','0.2.0');
CREATE TABLE analyses (
	id INTEGER NOT NULL,
	study_id TEXT NOT NULL,
	"key" TEXT NOT NULL,
	requests JSON NOT NULL,
	state TEXT NOT NULL,
	attempts INTEGER NOT NULL,
	created_at DATETIME NOT NULL,
	lease_until DATETIME,
	failure JSON,
	CONSTRAINT pk_analyses PRIMARY KEY (id),
	CONSTRAINT fk_analyses_study_id FOREIGN KEY(study_id) REFERENCES studies (id),
	CONSTRAINT uq_analyses_study_id_key UNIQUE (study_id, "key")
);
INSERT INTO "analyses" VALUES(1,'ffc0146f8eac','study-pass-1','[]','complete',1,'2026-12-21 17:54:22.933165','2026-12-21 17:54:33.021807',NULL);
INSERT INTO "analyses" VALUES(2,'ffc0146f8eac','study-pass-2','[]','complete',1,'2026-12-21 17:54:26.225764','2026-12-21 17:54:36.294972',NULL);
INSERT INTO "analyses" VALUES(3,'ffc0146f8eac','study-pass-3','[]','complete',1,'2026-12-21 17:54:28.396742','2026-12-21 17:54:38.437171',NULL);
INSERT INTO "analyses" VALUES(4,'ffc0146f8eac','study','[{"compare": null, "scale": "coefficient", "method": "best-first", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": 2, "seed": 0}, {"compare": null, "scale": "coefficient", "method": "multi-round", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": 2, "seed": 0}]','complete',1,'2026-12-21 17:54:28.608402','2026-12-21 17:54:38.688091',NULL);
INSERT INTO "analyses" VALUES(5,'ffc0146f8eac','54493b120a2d69ad','[{"compare": ["age"], "scale": "coefficient", "others": "common", "method": "best-first", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": null, "seed": 0}]','complete',1,'2026-12-21 17:54:30.009835','2026-12-21 17:54:40.045138',NULL);
INSERT INTO "analyses" VALUES(6,'68bac600a43d','study-pass-1','[]','complete',1,'2026-12-21 17:54:31.946362','2026-12-21 17:54:41.956680',NULL);
INSERT INTO "analyses" VALUES(7,'68bac600a43d','study-pass-2','[]','complete',1,'2026-12-21 17:54:33.659893','2026-12-21 17:54:43.710570',NULL);
INSERT INTO "analyses" VALUES(8,'68bac600a43d','study-pass-3','[]','complete',1,'2026-12-21 17:54:35.365218','2026-12-21 17:54:45.377283',NULL);
INSERT INTO "analyses" VALUES(9,'68bac600a43d','study','[{"compare": null, "scale": "coefficient", "method": "best-first", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": 2, "seed": 0}]','complete',1,'2026-12-21 17:54:35.497170','2026-12-21 17:54:45.539994',NULL);
INSERT INTO "analyses" VALUES(10,'d33534096792','study','[{"compare": null, "scale": "coefficient", "method": "best-first", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": 2, "seed": 0}]','complete',1,'2026-12-21 17:54:37.898751','2026-12-21 17:54:47.982902',NULL);
INSERT INTO "analyses" VALUES(11,'096963f69e0b','study-pass-1','[]','complete',1,'2026-12-21 17:54:44.700718','2026-12-21 17:54:54.739065',NULL);
CREATE TABLE audit (
	id INTEGER NOT NULL,
	at DATETIME NOT NULL,
	action TEXT NOT NULL,
	actor TEXT,
	role TEXT,
	study TEXT,
	detail TEXT,
	request_id TEXT,
	CONSTRAINT pk_audit PRIMARY KEY (id)
);
INSERT INTO "audit" VALUES(1,'2026-12-21 17:54:16.129354','account.created',NULL,NULL,NULL,'user `admin`',NULL);
INSERT INTO "audit" VALUES(2,'2026-12-21 17:54:16.937554','account.created','admin','admin',NULL,'analyst `statistician`','bfcdebdf5524228d');
INSERT INTO "audit" VALUES(3,'2026-12-21 17:54:17.165350','account.created','admin','admin',NULL,'site `a`','4fd0ce5611bdd6ab');
INSERT INTO "audit" VALUES(4,'2026-12-21 17:54:17.273579','account.created','admin','admin',NULL,'site `b`','37aa5a50a2d22e56');
INSERT INTO "audit" VALUES(5,'2026-12-21 17:54:17.348986','account.created','admin','admin',NULL,'site `c`','3e1830aab3b235de');
INSERT INTO "audit" VALUES(6,'2026-12-21 17:54:17.470142','account.created','admin','admin',NULL,'site `few`','416ca4d7effa5941');
INSERT INTO "audit" VALUES(7,'2026-12-21 17:54:17.747805','study.launched','admin','admin','ffc0146f8eac','Passes','8a682dfdf7004bc9');
INSERT INTO "audit" VALUES(8,'2026-12-21 17:54:19.024142','answer.summary','a','site','ffc0146f8eac','site `a`','b85525772c6d7d06');
INSERT INTO "audit" VALUES(9,'2026-12-21 17:54:19.109378','answer.replicates','a','site','ffc0146f8eac','site `a`, rounds 1 to 2','7779866cd1b2c73c');
INSERT INTO "audit" VALUES(10,'2026-12-21 17:54:20.012931','answer.summary','b','site','ffc0146f8eac','site `b`','81848d95367063fb');
INSERT INTO "audit" VALUES(11,'2026-12-21 17:54:20.101194','answer.replicates','b','site','ffc0146f8eac','site `b`, rounds 1 to 2','5ec0379af78c7a9c');
INSERT INTO "audit" VALUES(12,'2026-12-21 17:54:22.220373','answer.refusal','c','site','ffc0146f8eac','site `c`, absent_level','fe61edb22b3ffa34');
INSERT INTO "audit" VALUES(13,'2026-12-21 17:54:22.887956','answer.refusal','few','site','ffc0146f8eac','site `few`, too_few_rows','8612b84d7dea642f');
INSERT INTO "audit" VALUES(14,'2026-12-21 17:54:23.260343','study.pass',NULL,NULL,'ffc0146f8eac','pass 2, 3 sites',NULL);
INSERT INTO "audit" VALUES(15,'2026-12-21 17:54:24.466560','answer.summary','a','site','ffc0146f8eac','site `a`, pass 2','896446c21e09d868');
INSERT INTO "audit" VALUES(16,'2026-12-21 17:54:25.207469','answer.summary','b','site','ffc0146f8eac','site `b`, pass 2','ed61872d83402ab8');
INSERT INTO "audit" VALUES(17,'2026-12-21 17:54:26.205081','answer.summary','c','site','ffc0146f8eac','site `c`, pass 2','d8aca992c5578d06');
INSERT INTO "audit" VALUES(18,'2026-12-21 17:54:26.564915','study.pass',NULL,NULL,'ffc0146f8eac','pass 3, 3 sites',NULL);
INSERT INTO "audit" VALUES(19,'2026-12-21 17:54:27.275906','answer.summary','a','site','ffc0146f8eac','site `a`, pass 3','6fd27399d8276956');
INSERT INTO "audit" VALUES(20,'2026-12-21 17:54:27.797337','answer.summary','b','site','ffc0146f8eac','site `b`, pass 3','2262a8e8346e15f5');
INSERT INTO "audit" VALUES(21,'2026-12-21 17:54:28.373102','answer.summary','c','site','ffc0146f8eac','site `c`, pass 3','289ccc4c1674e939');
INSERT INTO "audit" VALUES(22,'2026-12-21 17:54:28.608959','study.closed',NULL,NULL,'ffc0146f8eac','No further pass was needed, or possible.',NULL);
INSERT INTO "audit" VALUES(23,'2026-12-21 17:54:29.507796','study.complete',NULL,NULL,'ffc0146f8eac',NULL,NULL);
INSERT INTO "audit" VALUES(24,'2026-12-21 17:54:30.030720','analysis.queued','admin','admin','ffc0146f8eac','54493b120a2d69ad, best-first','d34fc3185516ab11');
INSERT INTO "audit" VALUES(25,'2026-12-21 17:54:30.346293','study.launched','admin','admin','68bac600a43d','Survival','33ffa815d6282403');
INSERT INTO "audit" VALUES(26,'2026-12-21 17:54:31.039998','answer.summary','a','site','68bac600a43d','site `a`','63a6b9cb72b71742');
INSERT INTO "audit" VALUES(27,'2026-12-21 17:54:31.179791','answer.replicates','a','site','68bac600a43d','site `a`, rounds 1 to 2','369c88a29660db57');
INSERT INTO "audit" VALUES(28,'2026-12-21 17:54:31.837563','answer.summary','b','site','68bac600a43d','site `b`','6b74ff862421436b');
INSERT INTO "audit" VALUES(29,'2026-12-21 17:54:31.921411','answer.replicates','b','site','68bac600a43d','site `b`, rounds 1 to 2','9443d65ae49b4e5b');
INSERT INTO "audit" VALUES(30,'2026-12-21 17:54:32.077497','study.pass',NULL,NULL,'68bac600a43d','pass 2, 2 sites',NULL);
INSERT INTO "audit" VALUES(31,'2026-12-21 17:54:32.517154','answer.summary','b','site','68bac600a43d','site `b`, pass 2','c264894af81bccee');
INSERT INTO "audit" VALUES(32,'2026-12-21 17:54:33.631840','answer.summary','a','site','68bac600a43d','site `a`, pass 2','f45c10bed9e1a643');
INSERT INTO "audit" VALUES(33,'2026-12-21 17:54:33.875504','study.pass',NULL,NULL,'68bac600a43d','pass 3, 2 sites',NULL);
INSERT INTO "audit" VALUES(34,'2026-12-21 17:54:34.416293','answer.summary','b','site','68bac600a43d','site `b`, pass 3','5d3ec4dd258c5fd5');
INSERT INTO "audit" VALUES(35,'2026-12-21 17:54:35.346687','answer.summary','a','site','68bac600a43d','site `a`, pass 3','be74fb6391056474');
INSERT INTO "audit" VALUES(36,'2026-12-21 17:54:35.497422','study.closed',NULL,NULL,'68bac600a43d','No further pass was needed, or possible.',NULL);
INSERT INTO "audit" VALUES(37,'2026-12-21 17:54:35.878867','study.complete',NULL,NULL,'68bac600a43d',NULL,NULL);
INSERT INTO "audit" VALUES(38,'2026-12-21 17:54:36.236775','study.launched','admin','admin','d33534096792','Table 1','990af5ff769cbe0e');
INSERT INTO "audit" VALUES(39,'2026-12-21 17:54:36.925141','answer.summary','a','site','d33534096792','site `a`','544c1e2ee5f1eed7');
INSERT INTO "audit" VALUES(40,'2026-12-21 17:54:37.044923','answer.replicates','a','site','d33534096792','site `a`, rounds 1 to 2','e4f74b7eef50bb4d');
INSERT INTO "audit" VALUES(41,'2026-12-21 17:54:37.761031','answer.summary','b','site','d33534096792','site `b`','17179081a153d1e1');
INSERT INTO "audit" VALUES(42,'2026-12-21 17:54:37.876026','answer.replicates','b','site','d33534096792','site `b`, rounds 1 to 2','9d66d847ae1fdf80');
INSERT INTO "audit" VALUES(43,'2026-12-21 17:54:37.922448','study.closed',NULL,NULL,'d33534096792','Every site has answered.',NULL);
INSERT INTO "audit" VALUES(44,'2026-12-21 17:54:38.220135','study.complete',NULL,NULL,'d33534096792',NULL,NULL);
INSERT INTO "audit" VALUES(45,'2026-12-21 17:54:38.765183','study.launched','admin','admin','096963f69e0b','Under way','6842c1c02d5a50e0');
INSERT INTO "audit" VALUES(46,'2026-12-21 17:54:39.366689','answer.summary','a','site','096963f69e0b','site `a`','597b61cf5cdd72cf');
INSERT INTO "audit" VALUES(47,'2026-12-21 17:54:39.434772','answer.replicates','a','site','096963f69e0b','site `a`, rounds 1 to 2','e6b432a0f9b7bc12');
INSERT INTO "audit" VALUES(48,'2026-12-21 17:54:44.682089','answer.summary','admin','admin','096963f69e0b','site `b`','412fd52d2e005517');
INSERT INTO "audit" VALUES(49,'2026-12-21 17:54:44.685122','answer.replicates','admin','admin','096963f69e0b','site `b`, rounds 1 to 2','412fd52d2e005517');
INSERT INTO "audit" VALUES(50,'2026-12-21 17:54:44.855082','study.pass',NULL,NULL,'096963f69e0b','pass 2, 2 sites',NULL);
INSERT INTO "audit" VALUES(51,'2026-12-21 17:54:45.349676','answer.summary','admin','admin','096963f69e0b','site `a`, pass 2','1bbfecb11e086674');
INSERT INTO "audit" VALUES(52,'2026-12-21 17:54:45.755259','summaries.read','admin','admin','ffc0146f8eac','3 sites','9438b452b70f3a6d');
INSERT INTO "audit" VALUES(53,'2026-12-21 17:54:58.168947','summaries.read','admin','admin','d33534096792','2 sites','b1fa54d111137eb0');
CREATE TABLE cocfed_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT cocfed_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "cocfed_version" VALUES('0002');
CREATE TABLE "invitations" (
	study_id TEXT NOT NULL,
	account_id INTEGER NOT NULL,
	position INTEGER NOT NULL,
	state TEXT NOT NULL,
	rounds_received INTEGER NOT NULL,
	refusal_code TEXT,
	refusal_message TEXT,
	pass_number INTEGER DEFAULT '1' NOT NULL, reasons JSON, anchor BLOB, can_continue BOOLEAN DEFAULT 0 NOT NULL,
	CONSTRAINT pk_invitations PRIMARY KEY (study_id, account_id, pass_number),
	CONSTRAINT fk_invitations_study_id FOREIGN KEY(study_id) REFERENCES studies (id),
	CONSTRAINT fk_invitations_account_id FOREIGN KEY(account_id) REFERENCES accounts (id)
);
INSERT INTO "invitations" VALUES('ffc0146f8eac',3,0,'complete',2,NULL,NULL,1,NULL,NULL,1);
INSERT INTO "invitations" VALUES('ffc0146f8eac',4,1,'complete',2,NULL,NULL,1,NULL,NULL,1);
INSERT INTO "invitations" VALUES('ffc0146f8eac',5,2,'refused',0,'absent_level','A declared level does not occur at the site (`sex`).',1,'[{"code": "absent_level", "message": "A declared level does not occur at the site (`sex`)."}]',NULL,1);
INSERT INTO "invitations" VALUES('ffc0146f8eac',6,3,'refused',0,'too_few_rows','The site has too few rows for this model.',1,'[{"code": "too_few_rows", "message": "The site has too few rows for this model."}]',NULL,1);
INSERT INTO "invitations" VALUES('ffc0146f8eac',3,0,'complete',2,NULL,NULL,2,NULL,X'87A06B8E290B01C06DB980C35BE7A23F1D7EB094AE24C0BF',1);
INSERT INTO "invitations" VALUES('ffc0146f8eac',4,1,'complete',2,NULL,NULL,2,NULL,X'87A06B8E290B01C06DB980C35BE7A23F1D7EB094AE24C0BF',1);
INSERT INTO "invitations" VALUES('ffc0146f8eac',5,2,'complete',0,NULL,NULL,2,NULL,X'87A06B8E290B01C06DB980C35BE7A23F1D7EB094AE24C0BF',1);
INSERT INTO "invitations" VALUES('ffc0146f8eac',3,0,'complete',2,NULL,NULL,3,NULL,X'F31B341F13E503C07CBDF882365BA53F21DBAF809E4CB2BF',1);
INSERT INTO "invitations" VALUES('ffc0146f8eac',4,1,'complete',2,NULL,NULL,3,NULL,X'F31B341F13E503C07CBDF882365BA53F21DBAF809E4CB2BF',1);
INSERT INTO "invitations" VALUES('ffc0146f8eac',5,2,'complete',0,NULL,NULL,3,NULL,X'F31B341F13E503C07CBDF882365BA53F21DBAF809E4CB2BF',1);
INSERT INTO "invitations" VALUES('68bac600a43d',3,0,'complete',2,NULL,NULL,1,NULL,NULL,1);
INSERT INTO "invitations" VALUES('68bac600a43d',4,1,'complete',2,NULL,NULL,1,NULL,NULL,1);
INSERT INTO "invitations" VALUES('68bac600a43d',3,0,'complete',2,NULL,NULL,2,NULL,X'DEEF7987F550A13FBBC3E1B0782C85BF',1);
INSERT INTO "invitations" VALUES('68bac600a43d',4,1,'complete',2,NULL,NULL,2,NULL,X'DEEF7987F550A13FBBC3E1B0782C85BF',1);
INSERT INTO "invitations" VALUES('68bac600a43d',3,0,'complete',2,NULL,NULL,3,NULL,X'B28A70910197A13FE97B15AC3CBC86BF',1);
INSERT INTO "invitations" VALUES('68bac600a43d',4,1,'complete',2,NULL,NULL,3,NULL,X'B28A70910197A13FE97B15AC3CBC86BF',1);
INSERT INTO "invitations" VALUES('d33534096792',3,0,'complete',2,NULL,NULL,1,NULL,NULL,0);
INSERT INTO "invitations" VALUES('d33534096792',4,1,'complete',2,NULL,NULL,1,NULL,NULL,0);
INSERT INTO "invitations" VALUES('096963f69e0b',3,0,'complete',2,NULL,NULL,1,NULL,NULL,1);
INSERT INTO "invitations" VALUES('096963f69e0b',4,1,'complete',2,NULL,NULL,1,NULL,NULL,1);
INSERT INTO "invitations" VALUES('096963f69e0b',3,0,'complete',2,NULL,NULL,2,NULL,X'87A06B8E290B01C06DB980C35BE7A23F1D7EB094AE24C0BF',1);
INSERT INTO "invitations" VALUES('096963f69e0b',4,1,'waiting',2,NULL,NULL,2,NULL,X'87A06B8E290B01C06DB980C35BE7A23F1D7EB094AE24C0BF',0);
CREATE TABLE partitions (
	id INTEGER NOT NULL,
	analysis_id INTEGER NOT NULL,
	method TEXT NOT NULL,
	document TEXT NOT NULL,
	CONSTRAINT pk_partitions PRIMARY KEY (id),
	CONSTRAINT fk_partitions_analysis_id FOREIGN KEY(analysis_id) REFERENCES analyses (id),
	CONSTRAINT uq_partitions_analysis_id_method UNIQUE (analysis_id, method)
);
INSERT INTO "partitions" VALUES(1,4,'best-first','{"method":"best-first","family":"logistic","terms":["Intercept","age","sex[M]"],"homogeneity":{"test":"stabilised","statistic":1.978619295522891,"p_value":0.9343371321121247,"log10_p_value":-0.029496391224114224,"degrees_of_freedom":5,"sum_p_value":0.8520954890933297,"root_p_value":0.7474697056896997},"blocks":[{"sites":["a","b","c"],"n":255,"estimate":[-2.4925959687981845,0.04179363837635658,-0.0707477763138379],"standard_error":[0.5809566599400061,0.008899680798118426,0.2995089809086039],"homogeneity":{"test":"stabilised","statistic":1.978619295522891,"p_value":0.9343371321121247,"log10_p_value":-0.029496391224114224,"degrees_of_freedom":5,"sum_p_value":0.8520954890933297,"root_p_value":0.7474697056896997},"i_squared":0.0,"level":0.05,"lower":[-3.6312500988592804,0.024350584538141776,-0.6577745919409963],"upper":[-1.353941838737089,0.059236692214571375,0.5162790393133204]}],"excluded":[{"site":"few","code":"too_few_rows","message":"The site has too few rows for this model.","reasons":[{"code":"too_few_rows","message":"The site has too few rows for this model."}]}],"sites":["a","b","c"],"heterogeneity":[{"term":"Intercept","statistic":0.8938465960327961,"degrees_of_freedom":2,"p_value":0.6395929644424947,"log10_p_value":-0.19409632216252423,"i_squared":0.0},{"term":"age","statistic":1.0271615184595886,"degrees_of_freedom":2,"p_value":0.5983491938632243,"log10_p_value":-0.22304528974518226,"i_squared":0.0},{"term":"sex[M]","statistic":0.02380838134692661,"degrees_of_freedom":1,"p_value":0.8773734749147218,"log10_p_value":-0.056815499486921044,"i_squared":0.0}],"contrasts":[],"agreement":[{"method":"multi-round","identical":true,"adjusted_rand_index":1.0,"pairs_agreeing":1.0}],"warnings":["The data of c cannot inform `sex[M]`, as where a column is constant or a level absent. They count towards the other terms."],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s intervals allow for the data having chosen the block; its standard errors do not.","How often two sites land together under resampling is no probability of being right."],"tree":[{"left":1,"right":2,"statistic":0.7566668196727458,"p_value":0.6850020761583704,"log10_p_value":-0.1643081122115782},{"left":0,"right":3,"statistic":1.221952475845286,"p_value":0.7477441592394884,"log10_p_value":-0.1262469706336114}],"frequencies":[[1.0,1.0,1.0],[1.0,1.0,1.0],[1.0,1.0,1.0]],"settings":{"test":"stabilised","alpha":0.05,"compare":null,"scale":"coefficient","others":"free","rounds":2,"seed":0,"start":null,"plateau":null,"u":null,"gaussian_sites":["a","b","c"]},"version":"0.2.0","passes":3,"converged":true,"participation":[{"site":"a","first_pass":1,"last_pass":3,"stopped":null,"uninformed":[]},{"site":"b","first_pass":1,"last_pass":3,"stopped":null,"uninformed":[]},{"site":"c","first_pass":2,"last_pass":3,"stopped":null,"uninformed":["sex[M]"]}],"others_common":null,"shape":"one","random_effects":{"terms":["Intercept","age","sex[M]"],"mean":[-2.4991710993745224,0.04191580764951304,-0.07016758088288573],"standard_error":[0.582680433150951,0.008927857495245477,0.29836204691110546],"between":[[4.747093228103721e-16,-1.404724157310168e-17,1.0898588274864333e-15],[-1.404724157310168e-17,4.2393362022627517e-19,-3.47590596966501e-17],[1.0898588274864333e-15,-3.47590596966501e-17,3.432032574426035e-15]],"tau":[2.1787825105098766e-8,6.51101850885309e-10,5.858355208098972e-8],"prediction_lower":[-9.902827978753464,-0.0715233775404681,-3.861216834439624],"prediction_upper":[4.904485780004419,0.15535499283949417,3.720881672673852],"sites":{"a":[-2.4991710993745215,0.04191580764951302,-0.07016758088288455],"b":[-2.499171099374523,0.04191580764951306,-0.07016758088288724],"c":[-2.499171099374522,0.04191580764951303,-0.07016758088288542]}},"overall":[{"term":"Intercept","estimate":-2.480734092319836,"standard_error":0.5846449895533655,"tau":8.353188485167521e-9,"prediction_lower":-9.909353027563615,"prediction_upper":4.9478848429239415,"p_value":0.6395929644424947,"i_squared":0.0,"differs":false},{"term":"age","estimate":0.04191740553537753,"standard_error":0.008937792803435372,"tau":5.8050031453171785e-11,"prediction_lower":-0.0716480197145811,"prediction_upper":0.15548283078533615,"p_value":0.5983491938632243,"i_squared":0.0,"differs":false},{"term":"sex[M]","estimate":-0.09895926226019158,"standard_error":0.334372089441314,"tau":3.051377929201966e-15,"prediction_lower":-4.347559488764045,"prediction_upper":4.149640964243661,"p_value":0.8773734749147218,"i_squared":0.0,"differs":false}],"baseline":{"patient":{"age":63.27039939535443,"sex[M]":0.27275072981025444},"overall":{"term":"Intercept","estimate":0.18142045515526348,"standard_error":0.16799633013114693,"tau":2.1933633201223283e-14,"prediction_lower":-1.953175310417083,"prediction_upper":2.31601622072761,"p_value":0.38972982752716434,"i_squared":0.0,"differs":false},"blocks":[{"estimate":0.13240771583685737,"lower":-0.12550194795189343,"upper":0.3903173796256081}],"sites":{"a":0.18142045515526348,"b":0.18142045515526348}},"effects":{"test":"stabilised","statistic":1.0540874016205426,"p_value":0.7881674954838069,"log10_p_value":-0.1033814796748091,"degrees_of_freedom":3}}');
INSERT INTO "partitions" VALUES(2,4,'multi-round','{"method":"multi-round","family":"logistic","terms":["Intercept","age","sex[M]"],"homogeneity":{"test":"cochran","statistic":3736.151998911948,"p_value":0.3427507764508192,"log10_p_value":-0.4650215527078901,"degrees_of_freedom":null},"blocks":[{"sites":["a","b"],"n":171,"estimate":[-2.130450356158744,0.03692137490758075,-0.1261194444677908],"standard_error":[0.6999275393830795,0.010618050194089878,0.3272981380685626],"homogeneity":{"test":"cochran","statistic":3736.151998911948,"p_value":0.3427507764508192,"log10_p_value":-0.4650215527078901,"degrees_of_freedom":null},"i_squared":0.0,"level":null,"lower":[-3.5022831251373203,0.016110378941126057,-0.7676120072891917],"upper":[-0.7586175871801679,0.057732370874035446,0.51537311835361]}],"excluded":[{"site":"c","code":"absent_level","message":"A declared level does not occur at the site (`sex`).","reasons":[{"code":"absent_level","message":"A declared level does not occur at the site (`sex`)."}]},{"site":"few","code":"too_few_rows","message":"The site has too few rows for this model.","reasons":[{"code":"too_few_rows","message":"The site has too few rows for this model."}]}],"sites":["a","b"],"heterogeneity":[{"term":"Intercept","statistic":0.20829913265045602,"degrees_of_freedom":1,"p_value":0.6481038050625796,"log10_p_value":-0.1883554287662124,"i_squared":0.0},{"term":"age","statistic":0.506163450537138,"degrees_of_freedom":1,"p_value":0.47680440210723596,"log10_p_value":-0.32165974361585714,"i_squared":0.0},{"term":"sex[M]","statistic":0.023963063671941145,"degrees_of_freedom":1,"p_value":0.8769789309309526,"log10_p_value":-0.05701084026034484,"i_squared":0.0}],"contrasts":[],"agreement":[{"method":"best-first","identical":true,"adjusted_rand_index":1.0,"pairs_agreeing":1.0}],"warnings":["1 of 2 sites has fewer than about 10 events for each term: b. Pooled estimates from such fits can be biased, with intervals too narrow, and the tests assume large sites. To mend that, set `passes` to 5."],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s intervals allow for the data having chosen the block; its standard errors do not."],"tree":null,"frequencies":null,"settings":{"test":"cochran","alpha":0.05,"compare":null,"scale":"coefficient","others":"free","rounds":2,"seed":0,"start":"replicate","plateau":null,"u":null,"gaussian_sites":[]},"version":"0.2.0","passes":1,"converged":null,"participation":[],"others_common":null,"shape":"one","random_effects":{"terms":["Intercept","age","sex[M]"],"mean":[-2.125698341174319,0.03685798612287001,-0.12309663676342525],"standard_error":[0.7144591549205839,0.01113507318010445,0.3298989206041304],"between":[[0.040389871217013866,-0.0009523322898459866,0.006602505480979248],[-0.0009523322898459866,0.000022454560090334262,-0.00015567712829876452],[0.006602505480979248,-0.00015567712829876452,0.0010793071954138345]],"tau":[0.20097231455355702,0.004738624282461553,0.03285281107323747],"prediction_lower":[-11.556080132965768,-0.11690515961510306,-4.335593586690826],"prediction_upper":[7.30468345061713,0.19062113186084306,4.089400313163975],"sites":{"a":[-2.0629918294106724,0.035379461083380095,-0.11284604484180101],"b":[-2.1884048529379654,0.03833651116235992,-0.1333472286850495]}},"overall":[{"term":"Intercept","estimate":-2.1549303387697347,"standard_error":0.7011414215465795,"tau":1.313242955436546e-15,"prediction_lower":-11.063776789953142,"prediction_upper":6.753916112413673,"p_value":0.6480433151387623,"i_squared":0.0,"differs":false},{"term":"age","estimate":0.03738327469658961,"standard_error":0.010649572241987922,"tau":4.4011844993567246e-14,"prediction_lower":-0.09793237056279189,"prediction_upper":0.17269891995597111,"p_value":0.4770154471951278,"i_squared":0.0,"differs":false},{"term":"sex[M]","estimate":-0.09802376240465213,"standard_error":0.33349517420831926,"tau":2.7817734050387603e-15,"prediction_lower":-4.335481724421802,"prediction_upper":4.139434199612499,"p_value":0.8762289909389805,"i_squared":0.0,"differs":false}],"baseline":{"patient":{"age":63.132058576515966,"sex[M]":0.41022237270413825},"overall":{"term":"Intercept","estimate":0.14773547925712335,"standard_error":0.16303098229537777,"tau":5.14579542070662e-16,"prediction_lower":-1.9237695601276186,"prediction_upper":2.219240518641865,"p_value":0.40764920145733574,"i_squared":0.0,"differs":false},"blocks":[{"estimate":0.14873502947844564,"lower":-0.16532869816144619,"upper":0.4627987571183374}],"sites":{"a":0.14773547925712335,"b":0.14773547925712335}},"effects":{"test":"stabilised","statistic":0.5289174667984795,"p_value":0.767621325336746,"log10_p_value":-0.11485296860641299,"degrees_of_freedom":2}}');
INSERT INTO "partitions" VALUES(3,5,'best-first','{"method":"best-first","family":"logistic","terms":["Intercept","age","sex[M]"],"homogeneity":{"test":"stabilised","statistic":1.0248046079479307,"p_value":0.5990547372595629,"log10_p_value":-0.22253349313040582,"degrees_of_freedom":2},"blocks":[{"sites":["a","b","c"],"n":255,"estimate":[-2.473027082942153,0.04146081651632537,-0.06127868789040261],"standard_error":[0.5837124748825878,0.00892093792930428,0.336159653265634],"homogeneity":{"test":"stabilised","statistic":1.0248046079479307,"p_value":0.5990547372595629,"log10_p_value":-0.22253349313040582,"degrees_of_freedom":2},"i_squared":0.0,"level":0.05,"lower":[-3.617082511038766,0.02397609946657165,-0.7201395013465177],"upper":[-1.3289716548455397,0.05894553356607908,0.5975821255657124]}],"excluded":[{"site":"few","code":"too_few_rows","message":"The site has too few rows for this model.","reasons":[{"code":"too_few_rows","message":"The site has too few rows for this model."}]}],"sites":["a","b","c"],"heterogeneity":[{"term":"Intercept","statistic":0.8938465960327961,"degrees_of_freedom":2,"p_value":0.6395929644424947,"log10_p_value":-0.19409632216252423,"i_squared":0.0},{"term":"age","statistic":1.0248046079479307,"degrees_of_freedom":2,"p_value":0.5990547372595629,"log10_p_value":-0.22253349313040582,"i_squared":0.0},{"term":"sex[M]","statistic":0.02380838134692661,"degrees_of_freedom":1,"p_value":0.8773734749147218,"log10_p_value":-0.056815499486921044,"i_squared":0.0}],"contrasts":[],"agreement":[],"warnings":["The data of c cannot inform `sex[M]`, as where a column is constant or a level absent. They count towards the other terms."],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s intervals allow for the data having chosen the block; its standard errors do not.","How often two sites land together under resampling is no probability of being right."],"tree":[{"left":0,"right":2,"statistic":0.08653440100110031,"p_value":0.7686300657505777,"log10_p_value":-0.1142826316668948},{"left":3,"right":1,"statistic":0.9382702069468304,"p_value":0.3327230975427118,"log10_p_value":-0.47791704948537667}],"frequencies":[[1.0,1.0,1.0],[1.0,1.0,1.0],[1.0,1.0,1.0]],"settings":{"test":"stabilised","alpha":0.05,"compare":["age"],"scale":"coefficient","others":"common","rounds":100,"seed":0,"start":null,"plateau":null,"u":null,"gaussian_sites":["a","b","c"]},"version":"0.2.0","passes":3,"converged":true,"participation":[{"site":"a","first_pass":1,"last_pass":3,"stopped":null,"uninformed":[]},{"site":"b","first_pass":1,"last_pass":3,"stopped":null,"uninformed":[]},{"site":"c","first_pass":2,"last_pass":3,"stopped":null,"uninformed":["sex[M]"]}],"others_common":{"test":"stabilised","statistic":0.9565914979629839,"p_value":0.8117538577526345,"log10_p_value":-0.09057563877008452,"degrees_of_freedom":3},"shape":"one","random_effects":{"terms":["age"],"mean":[0.04147650127555903],"standard_error":[0.0089211893582624],"between":[[1.5060287006274707e-27]],"tau":[3.880758560677887e-14],"prediction_lower":[-0.07187795720070596],"prediction_upper":[0.15483095975182404],"sites":{"a":[0.04147650127555903],"b":[0.04147650127555903],"c":[0.04147650127555903]}},"overall":[{"term":"Intercept","estimate":-2.473027082942153,"standard_error":0.5837124748825878,"tau":null,"prediction_lower":null,"prediction_upper":null,"p_value":null,"i_squared":null,"differs":false},{"term":"age","estimate":0.04147650127555903,"standard_error":0.0089211893582624,"tau":3.8807585603798504e-14,"prediction_lower":-0.07187795720070596,"prediction_upper":0.15483095975182404,"p_value":0.5990547372595629,"i_squared":0.0,"differs":false},{"term":"sex[M]","estimate":-0.06127868789040261,"standard_error":0.336159653265634,"tau":null,"prediction_lower":null,"prediction_upper":null,"p_value":null,"i_squared":null,"differs":false}],"baseline":null,"effects":{"test":"stabilised","statistic":1.0248046079479307,"p_value":0.5990547372595629,"log10_p_value":-0.22253349313040582,"degrees_of_freedom":2}}');
INSERT INTO "partitions" VALUES(4,9,'best-first','{"method":"best-first","family":"cox","terms":["rcs(age)[1]","rcs(age)[2]"],"homogeneity":{"test":"stabilised","statistic":1.570527708426697,"p_value":0.45599936855644463,"log10_p_value":-0.3410357587229369,"degrees_of_freedom":2},"blocks":[{"sites":["a","b"],"n":200,"estimate":[0.034355003555986044,-0.011101180242528874],"standard_error":[0.01662230966636102,0.01835464619234462],"homogeneity":{"test":"stabilised","statistic":1.570527708426697,"p_value":0.45599936855644463,"log10_p_value":-0.3410357587229369,"degrees_of_freedom":2},"i_squared":0.0,"level":0.05,"lower":[0.0017758752700464328,-0.047075625728499576],"upper":[0.06693413184192565,0.02487326524344182]}],"excluded":[],"sites":["a","b"],"heterogeneity":[{"term":"rcs(age)[1]","statistic":0.00012446652091665828,"degrees_of_freedom":1,"p_value":0.9910986202854619,"log10_p_value":-0.003883128446333786,"i_squared":0.0},{"term":"rcs(age)[2]","statistic":0.19869621872352855,"degrees_of_freedom":1,"p_value":0.6557752851593556,"log10_p_value":-0.18324495503654184,"i_squared":0.0}],"contrasts":[],"agreement":[],"warnings":[],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s intervals allow for the data having chosen the block; its standard errors do not.","How often two sites land together under resampling is no probability of being right."],"tree":[{"left":0,"right":1,"statistic":1.570527708426697,"p_value":0.45599936855644463,"log10_p_value":-0.3410357587229369}],"frequencies":[[1.0,1.0],[1.0,1.0]],"settings":{"test":"stabilised","alpha":0.05,"compare":null,"scale":"coefficient","others":"free","rounds":2,"seed":0,"start":null,"plateau":null,"u":null,"gaussian_sites":["a","b"]},"version":"0.2.0","passes":3,"converged":true,"participation":[{"site":"a","first_pass":1,"last_pass":3,"stopped":null,"uninformed":[]},{"site":"b","first_pass":1,"last_pass":3,"stopped":null,"uninformed":[]}],"others_common":null,"shape":"one","random_effects":{"terms":["rcs(age)[1]","rcs(age)[2]"],"mean":[0.03378215323202266,-0.01088425209099032],"standard_error":[0.016741572186648748,0.019065536436671113],"between":[[2.5822971940199987e-8,1.127193264865246e-6],[1.127193264865246e-6,0.00004920288258465477]],"tau":[0.00016069527665802747,0.007014476643674478],"prediction_lower":[-0.17894948966895713,-0.2690102812998728],"prediction_upper":[0.24651379613300245,0.2472417771178922],"sites":{"a":[0.03371366693526118,-0.013873733418858166],"b":[0.03385063952878415,-0.007894770763122474]}},"overall":[{"term":"rcs(age)[1]","estimate":0.03224020965081287,"standard_error":0.016812051771568904,"tau":1.7852355153342361e-16,"prediction_lower":-0.1813771621939101,"prediction_upper":0.24585758149553583,"p_value":0.9910986202854619,"i_squared":0.0,"differs":false},{"term":"rcs(age)[2]","estimate":-0.009673989622968277,"standard_error":0.01845641748947958,"tau":4.186953724518194e-17,"prediction_lower":-0.24418500894061118,"prediction_upper":0.22483702969467462,"p_value":0.6557752851593556,"i_squared":0.0,"differs":false}],"baseline":null,"effects":{"test":"stabilised","statistic":1.570527708426697,"p_value":0.45599936855644463,"log10_p_value":-0.3410357587229369,"degrees_of_freedom":2}}');
INSERT INTO "partitions" VALUES(5,10,'best-first','{"method":"best-first","family":"mean","terms":["age","sex[F]","sex[M]"],"homogeneity":{"test":"stabilised","statistic":5.630538924786734,"p_value":0.05988857884587142,"log10_p_value":-1.2226559925881735,"degrees_of_freedom":2},"blocks":[{"sites":["a","b"],"n":200,"estimate":[59.955,0.5800000000000001,0.42000000000000004],"standard_error":[1.22934403240102,0.034438350715445154,0.03443835071544514],"homogeneity":{"test":"stabilised","statistic":5.630538924786734,"p_value":0.05988857884587142,"log10_p_value":-1.2226559925881735,"degrees_of_freedom":2},"i_squared":0.6447942147783388,"level":0.05,"lower":[57.545529971884754,0.5125020729107683,0.35250207291076835],"upper":[62.364470028115235,0.6474979270892318,0.48749792708923173]}],"excluded":[],"sites":["a","b"],"heterogeneity":[{"term":"age","statistic":0.18237769900384462,"degrees_of_freedom":1,"p_value":0.6693377963726252,"log10_p_value":-0.17435465042963647,"i_squared":0.0},{"term":"sex[F]","statistic":5.396290050590215,"degrees_of_freedom":1,"p_value":0.020179602807983466,"log10_p_value":-1.6950873861664348,"i_squared":0.8146874999999999},{"term":"sex[M]","statistic":5.396290050590214,"degrees_of_freedom":1,"p_value":0.020179602807983504,"log10_p_value":-1.6950873861664342,"i_squared":0.8146874999999998}],"contrasts":[],"agreement":[],"warnings":[],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s intervals allow for the data having chosen the block; its standard errors do not.","How often two sites land together under resampling is no probability of being right."],"tree":[{"left":0,"right":1,"statistic":5.630538924786735,"p_value":0.05988857884587139,"log10_p_value":-1.2226559925881737}],"frequencies":[[1.0,1.0],[1.0,1.0]],"settings":{"test":"stabilised","alpha":0.05,"compare":null,"scale":"coefficient","others":"free","rounds":2,"seed":0,"start":null,"plateau":null,"u":null,"gaussian_sites":[]},"version":"0.2.0","passes":1,"converged":null,"participation":[],"others_common":null,"shape":"one","random_effects":{"terms":["age","sex[F]"],"mean":[59.96395750657092,0.5799232256557518],"standard_error":[1.316982807874187,0.08031228714516594],"between":[[0.45334640646888047,-0.06908135717629732],[-0.06908135717629732,0.010526682998306176]],"tau":[0.6733100374039291,0.10259962474739455],"prediction_lower":[41.16998109136231,-1.0756297427527663],"prediction_upper":[78.75793392177954,2.23547619406427],"sites":{"a":[60.39571598812253,0.5141314570382813],"b":[59.53219902501932,0.6457149942732223]}},"overall":[],"baseline":null,"effects":null}');
CREATE TABLE readers (
	study_id TEXT NOT NULL,
	account_id INTEGER NOT NULL,
	position INTEGER NOT NULL,
	CONSTRAINT pk_readers PRIMARY KEY (study_id, account_id),
	CONSTRAINT fk_readers_account_id FOREIGN KEY(account_id) REFERENCES accounts (id),
	CONSTRAINT fk_readers_study_id FOREIGN KEY(study_id) REFERENCES studies (id)
);
INSERT INTO "readers" VALUES('ffc0146f8eac',2,0);
INSERT INTO "readers" VALUES('68bac600a43d',2,0);
INSERT INTO "readers" VALUES('d33534096792',2,0);
INSERT INTO "readers" VALUES('096963f69e0b',2,0);
CREATE TABLE rounds (
	partition_id INTEGER NOT NULL,
	position INTEGER NOT NULL,
	document TEXT NOT NULL,
	CONSTRAINT pk_rounds PRIMARY KEY (partition_id, position),
	CONSTRAINT fk_rounds_partition_id FOREIGN KEY(partition_id) REFERENCES partitions (id)
);
INSERT INTO "rounds" VALUES(1,0,'{"round":1,"replicate":null,"global_test":{"test":"stabilised","statistic":1.978619295522891,"p_value":0.9343371321121247,"log10_p_value":-0.029496391224114224,"degrees_of_freedom":5,"sum_p_value":0.8520954890933297,"root_p_value":0.7474697056896997},"merges":[{"a":["b"],"b":["c"],"statistic":0.7566668196727458,"p_value":0.6850020761583704,"log10_p_value":-0.1643081122115782},{"a":["a"],"b":["b","c"],"statistic":1.221952475845286,"p_value":0.7477441592394884,"log10_p_value":-0.1262469706336114}],"moves":[],"blocks":[["a","b","c"]]}');
INSERT INTO "rounds" VALUES(2,0,'{"round":1,"replicate":1,"global_test":{"test":"cochran","statistic":5604.889826900748,"p_value":0.2437412405410988,"log10_p_value":-0.6130709828213063,"degrees_of_freedom":null},"merges":[],"moves":[],"blocks":[["a","b"]]}');
INSERT INTO "rounds" VALUES(2,1,'{"round":2,"replicate":2,"global_test":null,"merges":[],"moves":[],"blocks":[["a","b"]]}');
INSERT INTO "rounds" VALUES(3,0,'{"round":1,"replicate":null,"global_test":{"test":"stabilised","statistic":1.0248046079479307,"p_value":0.5990547372595629,"log10_p_value":-0.22253349313040582,"degrees_of_freedom":2},"merges":[{"a":["a"],"b":["c"],"statistic":0.08653440100110031,"p_value":0.7686300657505777,"log10_p_value":-0.1142826316668948},{"a":["a","c"],"b":["b"],"statistic":0.9382702069468304,"p_value":0.3327230975427118,"log10_p_value":-0.47791704948537667}],"moves":[],"blocks":[["a","b","c"]]}');
INSERT INTO "rounds" VALUES(4,0,'{"round":1,"replicate":null,"global_test":{"test":"stabilised","statistic":1.570527708426697,"p_value":0.45599936855644463,"log10_p_value":-0.3410357587229369,"degrees_of_freedom":2},"merges":[{"a":["a"],"b":["b"],"statistic":1.570527708426697,"p_value":0.45599936855644463,"log10_p_value":-0.3410357587229369}],"moves":[],"blocks":[["a","b"]]}');
INSERT INTO "rounds" VALUES(5,0,'{"round":1,"replicate":null,"global_test":{"test":"stabilised","statistic":5.630538924786734,"p_value":0.05988857884587142,"log10_p_value":-1.2226559925881735,"degrees_of_freedom":2},"merges":[{"a":["a"],"b":["b"],"statistic":5.630538924786735,"p_value":0.05988857884587139,"log10_p_value":-1.2226559925881737}],"moves":[],"blocks":[["a","b"]]}');
CREATE TABLE studies (
	id TEXT NOT NULL,
	settings JSON NOT NULL,
	terms JSON NOT NULL,
	state TEXT NOT NULL,
	created_at DATETIME NOT NULL,
	failure TEXT,
	deadline DATETIME,
	finished_at DATETIME, pass_number INTEGER DEFAULT '1' NOT NULL,
	CONSTRAINT pk_studies PRIMARY KEY (id)
);
INSERT INTO "studies" VALUES('ffc0146f8eac','{"name": "Passes", "model": {"family": "logistic", "formula": "died ~ age + sex", "levels": {"sex": ["F", "M"]}, "loss": null, "delta": null, "tau": null, "kernel": null, "where": "age >= 40"}, "dataset": null, "rounds": 2, "bootstrap": "nonparametric", "methods": ["best-first", "multi-round"], "alpha": 0.05, "compare": null, "min_sites": 2, "seed": 0, "passes": 5, "purpose": "To be opened later", "contact": "The study office", "ethics": "None needed"}','["Intercept", "age", "sex[M]"]','complete','2026-12-21 17:54:17.704059',NULL,NULL,'2026-12-21 17:54:29.507258',3);
INSERT INTO "studies" VALUES('68bac600a43d','{"name": "Survival", "model": {"family": "cox", "formula": "Surv(days, died) ~ rcs(age, 45, 60, 75)", "levels": {}, "loss": null, "delta": null, "tau": null, "kernel": null, "ties": "efron"}, "dataset": null, "rounds": 2, "bootstrap": "nonparametric", "methods": ["best-first"], "alpha": 0.05, "compare": null, "min_sites": 2, "seed": 0, "passes": 5}','["rcs(age)[1]", "rcs(age)[2]"]','complete','2026-12-21 17:54:30.327867',NULL,NULL,'2026-12-21 17:54:35.878193',3);
INSERT INTO "studies" VALUES('d33534096792','{"name": "Table 1", "model": {"family": "mean", "formula": "~ age + sex", "levels": {"sex": ["F", "M"]}, "loss": null, "delta": null, "tau": null, "kernel": null}, "dataset": null, "rounds": 2, "bootstrap": "nonparametric", "methods": ["best-first"], "alpha": 0.05, "compare": null, "min_sites": 2, "seed": 0}','["age", "sex[F]", "sex[M]"]','complete','2026-12-21 17:54:36.212747',NULL,NULL,'2026-12-21 17:54:38.219829',1);
INSERT INTO "studies" VALUES('096963f69e0b','{"name": "Under way", "model": {"family": "logistic", "formula": "died ~ age + sex", "levels": {"sex": ["F", "M"]}, "loss": null, "delta": null, "tau": null, "kernel": null, "where": "age >= 40"}, "dataset": null, "rounds": 2, "bootstrap": "nonparametric", "methods": ["best-first"], "alpha": 0.05, "compare": null, "min_sites": 2, "seed": 0, "passes": 5}','["Intercept", "age", "sex[M]"]','collecting','2026-12-21 17:54:38.744495',NULL,NULL,NULL,2);
CREATE TABLE "summaries" (
	study_id TEXT NOT NULL,
	account_id INTEGER NOT NULL,
	n BIGINT NOT NULL,
	theta BLOB NOT NULL,
	v BLOB NOT NULL,
	q BLOB NOT NULL,
	redrawn INTEGER NOT NULL,
	replicates BLOB,
	scheme TEXT,
	pass_number INTEGER DEFAULT '1' NOT NULL,
	CONSTRAINT pk_summaries PRIMARY KEY (study_id, account_id, pass_number),
	CONSTRAINT fk_summaries_account_id FOREIGN KEY(account_id) REFERENCES accounts (id),
	CONSTRAINT fk_summaries_study_id FOREIGN KEY(study_id) REFERENCES studies (id)
);
INSERT INTO "summaries" VALUES('ffc0146f8eac',3,88,X'DA1F2510CFC0FCBF82C7C26DE1EE9D3FF8D7B72140A0ABBF',X'CD687439D7BCCE3F07B61ADF7AA72E40079461C2654ABD3F07B61ADF7AA72E4091A722A6EEF18F408054FBA5C0F81C40079461C2654ABD3F8054FBA5C0F81C40079461C2654ABD3F',X'A7E7C51DC7C0CE3F019321B32BDD2E40FFD3D0BE4933BC3F019321B32BDD2E4001470167E32490405D27D383162C1C40FFD3D0BE4933BC3F5D27D383162C1C40FFD3D0BE4933BC3F',0,X'D124DAEE0B6D03C00E04D5D02B98A73F40937EAFFA86E3BF129E6BD4391D0BC0F946550B5CABAB3FD0C13E277EA2A23F','nonparametric',1);
INSERT INTO "summaries" VALUES('ffc0146f8eac',4,83,X'115A51828A8703C042DAF96B0CBEA63F51A57AE14662C4BF',X'A51552907E92CB3FECCB9E6A46D82A4005A78BA9DB4DB23FECCB9E6A46D82A40ECFBF6D4E9DD8B40678110DE3760124005A78BA9DB4DB23F678110DE3760124005A78BA9DB4DB23F',X'BEAFCA701CA8CB3F6F46BB2D54CA2A40CD92CBA3E824B53F6F46BB2D54CA2A40ADA2C51E9D998B4082732A0AC03F1540CD92CBA3E824B53F82732A0AC03F1540CD92CBA3E824B53F',0,X'553F7523F0E600C0E4E396B5B936A23FA8B2B72E8E50F33F47FB305C940607C00641EFDA7818AA3FFCCB7C73EC7C6B3F','nonparametric',1);
INSERT INTO "summaries" VALUES('ffc0146f8eac',3,88,X'73A98076D16DFCBF8CCC6099C4869D3FD079B6F0DD56AABF',X'C0947B406FDDCD3F89977A4EAC942D4031EA75CD9190BC3F89977A4EAC942D4056295D4DB0998E40AA43DF4FA81F1C4031EA75CD9190BC3FAA43DF4FA81F1C4031EA75CD9190BC3F',X'B185262698EFCE3FD17D9094C1252F4020877BAAD50ABC3FD17D9094C1252F408442ADF9A456904021B51582C30F1C4020877BAAD50ABC3F21B51582C30F1C4020877BAAD50ABC3F',0,NULL,NULL,2);
INSERT INTO "summaries" VALUES('ffc0146f8eac',4,83,X'26DF4426CA5003C02F30B95DD376A63F9127B0CABB32C4BF',X'D89592041F07CD3FFE5F71AD95B52C40775CD96A455CB33FFE5F71AD95B52C4072048D8230458E400B560FCC43BB1340775CD96A455CB33F0B560FCC43BB1340775CD96A455CB33F',X'6FF6258F1FD3CB3FDD63550318052B4063DE8E33DEDBB43FDD63550318052B40D6FE6509DEEA8B40EFDDE49EB0E9144063DE8E33DEDBB43FEFDDE49EB0E9144063DE8E33DEDBB43F',0,NULL,NULL,2);
INSERT INTO "summaries" VALUES('ffc0146f8eac',5,84,X'433BF591282F09C0CA542946E622AA3F1D7EB094AE24C0BF',X'4BB1AD279D7DCD3F6CEB5090C3062D4000000000000000006CEB5090C3062D4042E9F9E6010E8E400000000000000000000000000000000000000000000000000000000000000000',X'55AC737CF44DCC3F0EE572493A092C4000000000000000000EE572493A092C40F2494173A0298D400000000000000000000000000000000000000000000000000000000000000000',0,NULL,NULL,2);
INSERT INTO "summaries" VALUES('ffc0146f8eac',3,88,X'2C72E57EF822FCBF2A2E54F653389D3FD569821C1800ABBF',X'248B5585E977CD3FD9818045EC302D40C6691FCEE514BC3FD9818045EC302D404F9A0A263B2E8E40BCE5667AF2A01B40C6691FCEE514BC3FBCE5667AF2A01B40C6691FCEE514BC3F',X'C42B3B2AAD03CF3FF4DCCB24ED3E2F40163D1182AAFFBB3FF4DCCB24ED3E2F40AE13D9E88C659040E411EC3D27121C40163D1182AAFFBB3FE411EC3D27121C40163D1182AAFFBB3F',0,NULL,NULL,3);
INSERT INTO "summaries" VALUES('ffc0146f8eac',4,83,X'08A9F1D5995A03C0432C4C987C86A63FCA8B6829B109C4BF',X'6A38CCF2F76CCC3FE69D9DCDFC202C4048F9A319F1D4B23FE69D9DCDFC202C401D362228A7A58D40B4E97728BB28134048F9A319F1D4B23FB4E97728BB28134048F9A319F1D4B23F',X'D9AF39292BDACB3F891396A9B4072B40AA368CC2BB13B53F891396A9B4072B40FE10758EB1E68B40A1DF4316CA161540AA368CC2BB13B53FA1DF4316CA161540AA368CC2BB13B53F',0,NULL,NULL,3);
INSERT INTO "summaries" VALUES('ffc0146f8eac',5,84,X'A4EBA90B0F6609C0D8A9C9F5B255AA3F21DBAF809E4CB2BF',X'9168EB460115CD3FBA43231E83A92C400000000000000000BA43231E83A92C4035F0326FD6B08D400000000000000000000000000000000000000000000000000000000000000000',X'FA0926547A11CC3F29BF118D65DD2B40000000000000000029BF118D65DD2B40E37E189797098D400000000000000000000000000000000000000000000000000000000000000000',0,NULL,NULL,3);
INSERT INTO "summaries" VALUES('68bac600a43d',3,100,X'C1BC7F37ADD3A03FCF51890A53AC93BF',X'DDF91000C41F5C404A9D846E3BAA57404C9D846E3BAA574063D596E0EDB25740',X'7AE9C9B552EA5A4064B8876FDB5C564065B8876FDB5C5640B3C5B1D8E32D5640',0,X'2B89B31054DB69BFB9315842757A863F8C87FAF13B1AB13FE89CBF01C9E4A2BF','nonparametric',1);
INSERT INTO "summaries" VALUES('68bac600a43d',4,100,X'7A0D7CD9F5B8A03F05691B7860BF60BF',X'C362706EE0F66340A6D08EF4F8116140A6D08EF4F8116140B64BCE16436D6040',X'73866535C31E6440DF2B4ECC14D36140DF2B4ECC14D361405ABCE43E30AE6140',0,X'7E1622E8E841823FF15DCAFECD218E3FC823FF344E7FA23F175403675B626FBF','nonparametric',1);
INSERT INTO "summaries" VALUES('68bac600a43d',4,100,X'D83E69E63195A03F40D4C83D57C15ABF',X'98DBF0FA5D11644038CBAA20A5C9604038CBAA20A5C960406E676EF02AE95F40',X'35B3685D205263407AE9D48950DC60407AE9D48950DC60409A99F49C29AC6040',0,NULL,NULL,2);
INSERT INTO "summaries" VALUES('68bac600a43d',3,100,X'4B0846C1FA69A03F120927A5E78792BF',X'C4C02D18EE3D5C402D6AB9AE09E358402D6AB9AE09E358409FAD7E2C7D945940',X'722C2CDA60935C40BB59C7BFA47E5840BB59C7BFA47E5840A08E447F7DA85840',0,NULL,NULL,2);
INSERT INTO "summaries" VALUES('68bac600a43d',4,100,X'9BFA600C0198A03F586C264205DF5ABF',X'C112F69D5D046440F048CE0877BE6040F048CE0877BE6040869CFCF81CD75F40',X'6EA27F29B24763404CAE296ACFD260404CAE296ACFD2604073AEDF228CA46040',0,NULL,NULL,3);
INSERT INTO "summaries" VALUES('68bac600a43d',3,100,X'22570D3F9566A03F35C961E27A8892BF',X'56CE4D93E4255C403A5520B872CE58403A5520B872CE5840FDB798FDE6815940',X'94066107A27E5C401AA18B14B46758401AA18B14B4675840FA06B7D21F8F5840',0,NULL,NULL,3);
INSERT INTO "summaries" VALUES('d33534096792',3,100,X'3D0AD7A3703D4E40000000000000E03F000000000000E03F',X'000000000000F03F000000000000000000000000000000000000000000000000000000000000F03F000000000000000000000000000000000000000000000000000000000000F03F',X'95B20C71AC237040285C8FC2F528EC3F285C8FC2F528ECBF285C8FC2F528EC3F000000000000D03F000000000000D0BF285C8FC2F528ECBF000000000000D0BF000000000000D03F',0,X'85EB51B81E854D40F6285C8FC2F5E03F14AE47E17A14DE3F48E17A14AEC74D405C8FC2F5285CDF3F52B81E85EB51E03F','nonparametric',1);
INSERT INTO "summaries" VALUES('d33534096792',4,100,X'D7A3703D0AB74D401F85EB51B81EE53FC3F5285C8FC2D53F',X'000000000000F03F000000000000000000000000000000000000000000000000000000000000F03F000000000000000000000000000000000000000000000000000000000000F03F',X'6E8104C58FA47540EC2FBB270F0BDDBFED2FBB270F0BDD3FEC2FBB270F0BDDBFAA779CA223B9CC3FA3779CA223B9CCBFED2FBB270F0BDD3FA3779CA223B9CCBFA3779CA223B9CC3F',0,X'9999999999594D40703D0AD7A370E53F1F85EB51B81ED53F0000000000004E40703D0AD7A370E53F1F85EB51B81ED53F','nonparametric',1);
INSERT INTO "summaries" VALUES('096963f69e0b',3,88,X'DA1F2510CFC0FCBF82C7C26DE1EE9D3FF8D7B72140A0ABBF',X'CD687439D7BCCE3F07B61ADF7AA72E40079461C2654ABD3F07B61ADF7AA72E4091A722A6EEF18F408054FBA5C0F81C40079461C2654ABD3F8054FBA5C0F81C40079461C2654ABD3F',X'A7E7C51DC7C0CE3F019321B32BDD2E40FFD3D0BE4933BC3F019321B32BDD2E4001470167E32490405D27D383162C1C40FFD3D0BE4933BC3F5D27D383162C1C40FFD3D0BE4933BC3F',0,X'74EF8CF4195407C0B6BD96A47EA1A43F7A9D814AF921E83F6B2B58B3710803C0E0139B07869BA33F91472668BD77BABF','nonparametric',1);
INSERT INTO "summaries" VALUES('096963f69e0b',4,83,X'115A51828A8703C042DAF96B0CBEA63F51A57AE14662C4BF',X'A51552907E92CB3FECCB9E6A46D82A4005A78BA9DB4DB23FECCB9E6A46D82A40ECFBF6D4E9DD8B40678110DE3760124005A78BA9DB4DB23F678110DE3760124005A78BA9DB4DB23F',X'BEAFCA701CA8CB3F6F46BB2D54CA2A40CD92CBA3E824B53F6F46BB2D54CA2A40ADA2C51E9D998B4082732A0AC03F1540CD92CBA3E824B53F82732A0AC03F1540CD92CBA3E824B53F',0,X'42D2341A067D05C00C0DF56AED1FA83FD423FB51F650A63FCD97DEF276D6FBBF966CB92C46D0A23FB7A5A1EF1D18EBBF','nonparametric',1);
INSERT INTO "summaries" VALUES('096963f69e0b',3,88,X'73A98076D16DFCBF8CCC6099C4869D3FD079B6F0DD56AABF',X'C0947B406FDDCD3F89977A4EAC942D4031EA75CD9190BC3F89977A4EAC942D4056295D4DB0998E40AA43DF4FA81F1C4031EA75CD9190BC3FAA43DF4FA81F1C4031EA75CD9190BC3F',X'B185262698EFCE3FD17D9094C1252F4020877BAAD50ABC3FD17D9094C1252F408442ADF9A456904021B51582C30F1C4020877BAAD50ABC3F21B51582C30F1C4020877BAAD50ABC3F',0,NULL,NULL,2);
CREATE TABLE tokens (
	id INTEGER NOT NULL,
	account_id INTEGER NOT NULL,
	sha256 TEXT NOT NULL,
	created_at DATETIME NOT NULL,
	expires_at DATETIME,
	revoked_at DATETIME,
	CONSTRAINT pk_tokens PRIMARY KEY (id),
	CONSTRAINT fk_tokens_account_id FOREIGN KEY(account_id) REFERENCES accounts (id),
	CONSTRAINT uq_tokens_sha256 UNIQUE (sha256)
);
INSERT INTO "tokens" VALUES(1,1,'c1f4c2ea36ff8ee68ab6b17fe83136a26c7da702c8b4a714d8a231c2f6d97c45','2026-12-21 17:54:16.163754',NULL,NULL);
INSERT INTO "tokens" VALUES(2,2,'9734f03f12c7b3fba092553f586dcb8ff57be8cf3a2d13685fc04936913fa26d','2026-12-21 17:54:16.955926',NULL,NULL);
INSERT INTO "tokens" VALUES(3,3,'13730d5a8265595b7ac4d8deb46c058454b33a102cf4eb012c824672eea6af3d','2026-12-21 17:54:17.165575',NULL,NULL);
INSERT INTO "tokens" VALUES(4,4,'5bbd5cf871a4b46ec5f5c51ff768a6c20ac57a9ca1af3766c0801ddd7df4f972','2026-12-21 17:54:17.278338',NULL,NULL);
INSERT INTO "tokens" VALUES(5,5,'f821f376593899a02dee5b3a9f72b2a79d33e0acb1c711176d7a8f434682886d','2026-12-21 17:54:17.354469',NULL,NULL);
INSERT INTO "tokens" VALUES(6,6,'045ec17f450d2bab08cb25ee5ef560c997df0859579db74abd17893227a6297e','2026-12-21 17:54:17.470597',NULL,NULL);
CREATE INDEX ix_tokens_account_id ON tokens (account_id);
CREATE INDEX ix_studies_state ON studies (state);
CREATE INDEX ix_analyses_state ON analyses (state);
CREATE INDEX ix_audit_study ON audit (study);
CREATE INDEX ix_invitations_study_id_state ON invitations (study_id, state);
CREATE INDEX ix_invitations_account_id_state ON invitations (account_id, state);
COMMIT;
